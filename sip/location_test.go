package sip

import (
	"testing"

	"example.com/psap-sip/internal/test/siptest"
)

const (
	byGPS  = "<geopriv><location-info><Point><pos>48.2 16.4</pos></Point></location-info><method>GPS</method></geopriv>"
	byCell = "<geopriv><location-info><Circle><pos>48 16</pos><radius>5000</radius></Circle></location-info><method>Cell</method></geopriv>"
)

var gpsLocation, cellLocation = &Location{48.2, 16.4, 0, "GPS"}, &Location{48, 16, 5000, "Cell"}

func presence(content string) string { return "<presence>" + content + "</presence>" }

func TestTheLocationThatGeolocationNames(t *testing.T) {
	body := siptest.Multipart(siptest.Part(pidfType, "cell@n", presence(byCell)), siptest.Part(pidfType, "gps@v", presence(byGPS)))
	for header, want := range map[string]*Location{
		"Geolocation: <cid:gps@v>":                          gpsLocation,
		"Geolocation: <cid:gps%40v>, <cid:cell@n>":          gpsLocation,
		"Geolocation: <cid:cell@n>, <cid:gps@v>":            cellLocation,
		"Geolocation: <https://lis.invalid/1>, <cid:gps@v>": gpsLocation,
		"Geolocation: <cid:missing@v>":                      cellLocation,
		"Subject: no header names a part":                   cellLocation,
	} {
		deepEqual(t, header, parsed(t, body, siptest.Mixed, header).Data.Location, want)
	}
}

func TestTwoPlacesAreNotBlended(t *testing.T) {
	civic := presence("<civicAddress><A3>Graz</A3></civicAddress>")
	body := siptest.Multipart(siptest.Part(pidfType, "civic", civic), siptest.Part(pidfType, "gps", presence(byGPS)))
	for names, want := range map[string]Data{
		"<cid:gps>":              {Location: gpsLocation, Blocks: []Block{{Kind: "further location", XML: civic}}},
		"<cid:civic>":            {Address: "Graz", Blocks: []Block{{Kind: "further location", XML: presence(byGPS)}}},
		"<cid:gps>, <cid:civic>": {Location: gpsLocation, Address: "Graz"},
		"<cid:gps>, <cid:civic>, <cid:x>": {
			Location: gpsLocation, Address: "Graz",
			Warnings: []string{"Geolocation names the part x, which the message does not have"},
		},
	} {
		deepEqual(t, names, parsed(t, body, siptest.Mixed, "Geolocation: "+names).Data, want)
	}
}

func TestALocationThatIsNotShownIsKept(t *testing.T) {
	for _, second := range []string{presence(byCell), presence("<Circle><pos>1 2</pos><radius>wide</radius></Circle>")} {
		body := siptest.Multipart(siptest.Part(pidfType, "a", presence(byGPS)), siptest.Part(pidfType, "b", second))
		data := parsed(t, body, siptest.Mixed, "Geolocation: <cid:a>, <cid:b>").Data
		deepEqual(t, "the location", data.Location, gpsLocation)
		equalSlices(t, "blocks", data.Blocks, Block{Kind: "further location", XML: second})
	}
}

func TestADocumentsFirstLocationWithItsOwnMethod(t *testing.T) {
	const (
		civic    = "<geopriv><civicAddress><A3>Wien</A3></civicAddress><method>Manual</method></geopriv>"
		broken   = "<geopriv><Point><pos>95 16</pos></Point><method>A-GPS</method></geopriv>"
		noMethod = "<geopriv><Point><pos>1 2</pos></Point></geopriv>"
	)
	for content, want := range map[string]struct {
		location *Location
		warnings int
	}{
		byGPS + byCell:    {gpsLocation, 0},
		byCell + byGPS:    {cellLocation, 0},
		civic + byCell:    {cellLocation, 0},
		broken + byCell:   {cellLocation, 1},
		noMethod + byCell: {&Location{Latitude: 1, Longitude: 2}, 0},
	} {
		data := parsed(t, presence(content), "Content-Type: "+pidfType).Data
		deepEqual(t, content, data.Location, want.location)
		equal(t, content+": warnings", len(data.Warnings), want.warnings)
	}
}

func TestBlocksWithinProvidedBy(t *testing.T) {
	const document = `<presence xmlns:p="urn:p"><geopriv><Point><pos>1 2</pos></Point><provided-by>
		<EmergencyCallDataReference purpose="EmergencyCallData.ServiceInfo" ref="https://a.invalid/1"/>
		<EmergencyCallDataValue>
			<p:EmergencyCallData.ProviderInfo><p:DataProviderString>A &amp; B</p:DataProviderString></p:EmergencyCallData.ProviderInfo>
		</EmergencyCallDataValue>
		<dataProviderID>17</dataProviderID>
	</provided-by></geopriv></presence>`
	equalSlices(t, "blocks", parsed(t, document, "Content-Type: "+pidfType).Data.Blocks,
		Block{Kind: "ServiceInfo", URL: "https://a.invalid/1"},
		Block{
			Kind: "ProviderInfo",
			XML:  `<EmergencyCallData.ProviderInfo xmlns="urn:p"><DataProviderString>A &amp; B</DataProviderString></EmergencyCallData.ProviderInfo>`,
		},
		Block{Kind: "dataProviderID", XML: "<dataProviderID>17</dataProviderID>"},
	)
}
