package sim

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"encoding/hex"
	"time"

	"example.com/psap-sip/internal/assumed"
	"example.com/psap-sip/modem"
	"example.com/psap-sip/msd"
	"example.com/psap-sip/sip"
)

// Vehicle describes an eCall unit.
type Vehicle struct {
	MSD    []byte
	Tables *modem.Tables
	// Assumed has the unconfirmed values that the tables do not carry. It is nil for the defaults.
	Assumed *assumed.Values
	Pull    bool // wait for START, and send no INITIATION
	NG      bool // send the MSD in the INVITE
	// KeepURI makes an NG call use the target as its Request-URI.
	// Otherwise the call is sent to the target with an eCall URN.
	KeepURI bool
	// URN overrides the URN that an NG call derives from its MSD.
	URN string
	// Deaf turns the modem's receiver off, which saves CPU.
	Deaf bool
	// RedialTime is for how long the vehicle redials after a dropped call. If it is 0, the time is two minutes.
	RedialTime time.Duration
	Fault      Fault // as WithFault sets it
}

// The URNs of RFC 8147.
const (
	AutomaticURN = "urn:service:sos.ecall.automatic"
	ManualURN    = "urn:service:sos.ecall.manual"
	TestURN      = "urn:service:test.sos.ecall"
)

// SampleMSD returns a test call from a car in Vienna, now.
func SampleMSD() *msd.MSD {
	return &msd.MSD{
		Version:         msd.V3,
		MessageID:       1,
		Automatic:       true,
		TestCall:        true,
		PositionTrusted: true,
		VehicleType:     "M1",
		VIN:             "WM9TESTCALL000001",
		Propulsion:      msd.Gasoline | msd.Electric,
		Timestamp:       msd.Timestamp(time.Now().Unix()),
		Position:        msd.Position{Latitude: 173549520, Longitude: 58945680},
		Direction:       23,
		N1:              &msd.Delta{North: -14, East: -20},
		N2:              &msd.Delta{North: -8, East: -26},
		Occupants:       2,
	}
}

func (v *Vehicle) urn() string {
	switch m, err := msd.Decode(v.MSD); {
	case v.URN != "":
		return v.URN
	case err == nil && m.TestCall:
		return TestURN
	case err == nil && !m.Automatic:
		return ManualURN
	}
	return AutomaticURN
}

// Prepare adds the MSD, the headers and the URN of an NG-eCall to invitation. It does nothing for an in-band vehicle.
func (v *Vehicle) Prepare(invitation *sip.Invitation) {
	if !v.NG {
		return
	}
	if v.Fault != NoMSD {
		invitation.Data.Raw = []sip.Part{v.msdPart()}
	}
	if v.Fault != NoAccept {
		accepted := "application/sdp, " + sip.ControlType + ", multipart/mixed"
		invitation.Headers = append(invitation.Headers, sip.Header{Name: "Accept", Value: accepted})
	}
	if v.Fault != NoRecvInfo {
		invitation.Headers = append(invitation.Headers, sip.Header{Name: "Recv-Info", Value: sip.MSDPurpose})
	}
	if !v.KeepURI && v.Fault != DialsNumber {
		invitation.Via = invitation.Target
		invitation.Target, _ = sip.ParseURI(v.urn()) // they are all valid
	}
}

// octets returns what the vehicle sends as its MSD.
func (v *Vehicle) octets() []byte {
	if v.Fault == OctetsAfterMSD {
		return append(bytes.Clone(v.MSD), 0xa5, 0x5a)
	}
	return v.MSD
}

func (v *Vehicle) msdPart() sip.Part {
	part := sip.Part{
		Type:        sip.MSDType,
		ID:          rand.Text() + "@vehicle.invalid",
		Disposition: "by-reference;handling=optional",
		Purpose:     sip.MSDPurpose,
		Content:     v.octets(),
	}
	switch v.Fault {
	case HexMSD:
		part.Content = hex.AppendEncode(nil, v.MSD)
	case OversizeMSD:
		part.Content = append(bytes.Clone(v.MSD), make([]byte, msd.MaxSize)...)
	case NoContentID:
		part.ID = ""
		part.Purpose = ""
	case WrongDisposition:
		part.Disposition = "by-reference"
	case NoCallInfo:
		part.Purpose = ""
	default:
	}
	return part
}

// RedialsAfter reports whether the vehicle still redials when wait has passed since its first call was dropped.
func (v *Vehicle) RedialsAfter(wait time.Duration) bool {
	return wait < cmp.Or(v.RedialTime, 2*time.Minute) || v.Fault == RedialsForEver
}

// HangsUpOn reports whether the vehicle ends its call as soon as it has reported a step.
func (v *Vehicle) HangsUpOn(step Step) bool {
	isDoneWithMSD := step == Acknowledged || step == GaveUp
	return step == ClearedDown || isDoneWithMSD && v.Fault == HangsUp
}

// callBackTime is for how long after its eCall a vehicle answers by itself.
const callBackTime = time.Hour

// AnswersAfter reports whether the vehicle answers a call-back that comes wait after its eCall.
func (v *Vehicle) AnswersAfter(wait time.Duration) bool {
	return v.Fault != NoAnswer && (wait < callBackTime || v.Fault == AnswersForEver)
}

// nextMSD replaces the MSD with the next MSD of the same incident.
func (v *Vehicle) nextMSD() {
	v.editMSD(func(m *msd.MSD) {
		if v.Fault != IDNotRising {
			m.MessageID++
		}
		if v.Fault == MovingTimestamp {
			m.Timestamp++
		}
	})
}

// editMSD applies change to the MSD.
// It returns false, and changes nothing, if the MSD cannot be decoded or encoded again.
func (v *Vehicle) editMSD(change func(*msd.MSD)) bool {
	m, err := msd.Decode(v.MSD)
	if err != nil {
		return false
	}
	change(m)
	octets, err := m.Encode()
	if err == nil {
		v.MSD = octets
	}
	return err == nil
}
