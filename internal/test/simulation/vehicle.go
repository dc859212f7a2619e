package simulation

import (
	"encoding/hex"
	"fmt"
	"strings"
	"time"

	"example.com/psap-sip/internal/test/siptest"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/msd"
)

// The numbers that a caller may have dialled.
const (
	emergencyNumber = "112"
	// routedNumber has a route of its own. A proxy has rewritten the Request-URI, so only the To header has this number.
	routedNumber = "116"
	// handBackNumber is dialled by a PBX that keeps the caller.
	handBackNumber = "555"
)

// vehicle is a car with its occupant, or a plain phone. It may make several calls.
type vehicle struct {
	world   *world
	number  string
	vin     string
	crashed time.Time
	dialled string
	codec   codec

	hasIVS         bool // it has an in-vehicle system for eCall; otherwise it is a plain phone
	pushes         bool // it sends INITIATION, and does not just wait for START
	ng             bool // it makes next-generation eCalls
	testCall       bool
	realFrom       uint8 // the number of the first MSD that is no longer a test, or 0
	usesTCP        bool
	hasText        bool
	numbersEachWay bool // see phone
	namesG711First bool // its SDP has PCMA before the codec that it sends
	redials        int  // how many more times it will redial
	messageID      uint8
	delivered      bool // an MSD has been acknowledged
}

func (w *world) newVehicle(kind func(*vehicle)) *vehicle {
	n := len(w.vehicles) + 1
	v := &vehicle{
		world:     w,
		number:    fmt.Sprintf("+43660000%04d", n),
		vin:       fmt.Sprintf("WM9TESTCALL%06d", n),
		crashed:   time.Now(),
		dialled:   emergencyNumber,
		codec:     pcma,
		messageID: 1,
	}
	kind(v)
	w.vehicles = append(w.vehicles, v)
	return v
}

// octets returns the vehicle's current MSD.
func (v *vehicle) octets() []byte { return v.encode(v.messageID) }

// hasSent reports whether an MSD of a record is the vehicle's, octet for octet.
func (v *vehicle) hasSent(m recordedMSD) bool {
	return strings.HasPrefix(strings.ToLower(m.Hex), hex.EncodeToString(v.encode(m.MessageID)))
}

// encode returns one of the vehicle's MSDs. Each MSD has a different position.
func (v *vehicle) encode(messageID uint8) []byte {
	const vienna, stride = 173549520, 3600
	m := msd.MSD{
		Version:         msd.V3,
		MessageID:       messageID,
		Automatic:       true,
		TestCall:        v.testCall && (v.realFrom == 0 || messageID < v.realFrom),
		PositionTrusted: true,
		VehicleType:     "M1",
		VIN:             v.vin,
		Timestamp:       msd.Timestamp(v.crashed.Unix()),
		Position:        msd.Position{Latitude: vienna + stride*msd.Angle(messageID), Longitude: 58945680},
		N1:              new(msd.Delta),
		N2:              new(msd.Delta),
	}
	octets, err := m.Encode()
	testenv.Check(v.world.tb, err)
	return octets
}

// msdHeader tells the referee which MSD a SIP message carries.
const msdHeader = "X-Simulated-MSD"

// msdBody returns a body with the current MSD, after the SDP if there is one.
func (v *vehicle) msdBody(sdp string) body {
	id := fmt.Sprint("msd", v.world.nextSerial(), "@vehicle.invalid")
	var parts []string
	if sdp != "" {
		parts = append(parts, siptest.Part("application/sdp", "", sdp))
	}
	parts = append(parts, siptest.Part(siptest.MSDType, id, string(v.octets())))
	return body{siptest.Multipart(parts...), []string{
		siptest.Mixed,
		"Call-Info: <cid:" + id + ">;purpose=" + msdPackage,
		fmt.Sprint(msdHeader, ": ", v.messageID),
	}}
}

const msdPackage = "EmergencyCallData.eCall.MSD"
