package sip

import (
	"fmt"
	"testing"
)

func TestEveryShapeIsCoveredByACircle(t *testing.T) {
	const centre = "<pos>48.2 16.4</pos>"
	const civic = "<civicAddress><country>AT</country><A1>Wien</A1><A3>Wien</A3><RD>Ring</RD><HNO>1</HNO><PC>1010</PC></civicAddress>"
	for shape, want := range map[string]string{
		"<Ellipse>" + centre + "<semiMajorAxis>1275</semiMajorAxis><semiMinorAxis>670</semiMinorAxis></Ellipse>":                  "&{48.2 16.4 1275 }",
		`<Ellipsoid srsName="EPSG::4979"><pos>48.2 16.4 200</pos><semiMajorAxis>7</semiMajorAxis></Ellipsoid>`:                    "&{48.2 16.4 7 }",
		"<Sphere>" + centre + "<radius>850</radius></Sphere>":                                                                     "&{48.2 16.4 850 }",
		"<ArcBand>" + centre + "<innerRadius>3594</innerRadius><outerRadius>4148</outerRadius></ArcBand>":                         "&{48.2 16.4 4148 }",
		"<Polygon><LinearRing><pos>0.01 0</pos><pos>0 0.01</pos><pos>-0.01 0</pos><pos>0 -0.01</pos></LinearRing></Polygon>":      "&{0 0 1119 }",
		"<Polygon><LinearRing><posList>0.01 180 0 179.99 -0.01 180 0 -179.99 0.01 180</posList></LinearRing></Polygon>":           "&{0 180 1119 }",
		`<Prism srsName="EPSG::4979"><LinearRing><posList>0.01 10 5 0 10.01 5 -0.01 10 5 0 9.99 5</posList></LinearRing></Prism>`: "&{0 10 1119 }",
		civic:                                   "<nil>Ring 1, 1010 Wien, Wien, AT",
		civic + "<Point>" + centre + "</Point>": "&{48.2 16.4 0 }Ring 1, 1010 Wien, Wien, AT",
		"<Polygon><LinearRing><posList>1 2 3 4 5</posList></LinearRing></Polygon>": "<nil>its position or radius is not a number in range",
		"<Torus/>": "<nil>it has no shape of RFC 5491",
	} {
		var d Data
		err := d.readPIDF([]byte("<presence>" + shape + "</presence>"))
		got := fmt.Sprint(d.Location) + d.Address
		if err != nil {
			got += err.Error()
		}
		equal(t, shape, got, want)
	}
}
