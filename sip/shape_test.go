package sip

import (
	"testing"
)

func TestEveryShapeIsCoveredByACircle(t *testing.T) {
	const centre = "<pos>48.2 16.4</pos>"
	const civic = "<civicAddress><country>AT</country><A1>Wien</A1><A3>Wien</A3><RD>Ring</RD><HNO>1</HNO><PC>1010</PC></civicAddress>"
	const outOfRange = "its position or radius is not a number in range"
	const address = "Ring 1, 1010 Wien, Wien, AT"
	circle := func(latitude, longitude, radius float64) *Location {
		return &Location{Latitude: latitude, Longitude: longitude, Radius: radius}
	}
	for _, c := range []struct {
		shape        string
		location     *Location
		address, err string
	}{
		{
			shape:    "<Ellipse>" + centre + "<semiMajorAxis>1275</semiMajorAxis><semiMinorAxis>670</semiMinorAxis></Ellipse>",
			location: circle(48.2, 16.4, 1275),
		},
		{
			shape:    `<Ellipsoid srsName="EPSG::4979"><pos>48.2 16.4 200</pos><semiMajorAxis>7</semiMajorAxis></Ellipsoid>`,
			location: circle(48.2, 16.4, 7),
		},
		{
			shape:    "<Sphere>" + centre + "<radius>850</radius></Sphere>",
			location: circle(48.2, 16.4, 850),
		},
		{
			shape:    "<ArcBand>" + centre + "<innerRadius>3594</innerRadius><outerRadius>4148</outerRadius></ArcBand>",
			location: circle(48.2, 16.4, 4148),
		},
		{
			shape:    "<Polygon><LinearRing><pos>0.01 0</pos><pos>0 0.01</pos><pos>-0.01 0</pos><pos>0 -0.01</pos></LinearRing></Polygon>",
			location: circle(0, 0, 1119),
		},
		{
			shape:    "<Polygon><LinearRing><posList>0.01 180 0 179.99 -0.01 180 0 -179.99 0.01 180</posList></LinearRing></Polygon>",
			location: circle(0, 180, 1119),
		},
		{
			shape:    `<Prism srsName="EPSG::4979"><LinearRing><posList>0.01 10 5 0 10.01 5 -0.01 10 5 0 9.99 5</posList></LinearRing></Prism>`,
			location: circle(0, 10, 1119),
		},
		{shape: "<Point>48.2 16.4</Point>", location: circle(48.2, 16.4, 0)},
		{shape: "<Circle> 48.2 16.4 <radius>30</radius></Circle>", location: circle(48.2, 16.4, 30)},
		{shape: "<Point><coordinates>48.2, -16.4,200</coordinates></Point>", location: circle(48.2, -16.4, 0)},
		{
			shape:    `<location><Point srsName="epsg:4326"><coordinates>37:46:30N 122:25:10W</coordinates></Point></location>`,
			location: circle(37.775, -122.4194444, 0),
		},
		{shape: "<Point><coordinates>33.5s 151:12e</coordinates></Point>", location: circle(-33.5, 151.2, 0)},
		{
			shape:    "<Polygon><LinearRing><coordinates>0.01,0 0,0.01 -0.01,0 0,-0.01</coordinates></LinearRing></Polygon>",
			location: circle(0, 0, 1119),
		},
		{shape: "<Point><coordinates>16:24E 48:12N</coordinates></Point>", err: outOfRange},
		{shape: "<Point><coordinates>48:72N 16:24E</coordinates></Point>", err: outOfRange},
		{shape: "<Point><pos>48,2 16,4</pos></Point>", err: outOfRange},
		{shape: "<Point><pos>48,2,16,4</pos></Point>", err: outOfRange},
		{shape: "<Circle>" + centre + `<radius uom="urn:ogc:def:uom:EPSG::9036">5</radius></Circle>`, location: circle(48.2, 16.4, 5000)},
		{shape: "<Circle>" + centre + `<radius uom="EPSG:9002">1250</radius></Circle>`, location: circle(48.2, 16.4, 381)},
		{shape: "<Circle>" + centre + `<radius uom="Meters">5</radius></Circle>`, location: circle(48.2, 16.4, 5)},
		{shape: "<Circle>" + centre + `<radius uom="league">5</radius></Circle>`, err: "its radius is in an unknown unit"},
		{shape: "<Point/>", err: outOfRange},
		{shape: civic, address: address},
		{shape: civic + "<Point>" + centre + "</Point>", location: circle(48.2, 16.4, 0), address: address},
		{
			shape: "<Polygon><LinearRing><posList>1 2 3 4 5</posList></LinearRing></Polygon>",
			err:   outOfRange,
		},
		{shape: "<Torus/>", err: "it has no shape of RFC 5491"},
	} {
		var d Data
		var gotErr string
		if err := d.readPIDF([]byte("<presence>" + c.shape + "</presence>")); err != nil {
			gotErr = err.Error()
		}
		deepEqual(t, c.shape+": the location", d.Location, c.location)
		equal(t, c.shape+": the address", d.Address, c.address)
		equal(t, c.shape+": the error", gotErr, c.err)
	}
}
