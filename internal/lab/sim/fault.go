package sim

import (
	"fmt"
	"strings"

	"example.com/psap-sip/msd"
)

// Fault is one way in which a vehicle misbehaves. The zero value is none.
type Fault string

// The faults.
const (
	BadEncoding           Fault = "bad-encoding"
	OldVersion            Fault = "old-version"
	OctetsAfterMSD        Fault = "octets-after-msd"
	UnknownPosition       Fault = "unknown-position"
	WrongPosition         Fault = "wrong-position"
	UntrustedPosition     Fault = "untrusted-position"
	NoRecent              Fault = "no-recent"
	StaleTimestamp        Fault = "stale-timestamp"
	WrongVIN              Fault = "wrong-vin"
	WrongVehicleType      Fault = "wrong-vehicle-type"
	WrongPropulsion       Fault = "wrong-propulsion"
	WrongActivation       Fault = "wrong-activation"
	IDFromZero            Fault = "id-from-zero"
	IDNotRising           Fault = "id-not-rising"
	MovingTimestamp       Fault = "moving-timestamp"
	NoInitiation          Fault = "no-initiation"
	NoMSD                 Fault = "no-msd"
	DeafAfterGivingUp     Fault = "deaf-after-giving-up"
	NoUpdate              Fault = "no-update"
	IgnoresACK            Fault = "ignores-ack"
	IgnoresApplicationACK Fault = "ignores-application-ack"
	LateVoice             Fault = "late-voice"
	LateInitiation        Fault = "late-initiation"
	MutedAfterUpdate      Fault = "muted-after-update"
	OpenMicrophone        Fault = "open-microphone"
	FinishesInitiation    Fault = "finishes-initiation"
	OpenForUpdate         Fault = "open-for-update"
	ShortT3               Fault = "short-t3"
	ShortT5               Fault = "short-t5"
	ShortT6               Fault = "short-t6"
	ShortT7               Fault = "short-t7"
	LongT3                Fault = "long-t3"
	LongT5                Fault = "long-t5"
	LongT6                Fault = "long-t6"
	NoT6ForUpdate         Fault = "no-t6-for-update"
	SendsForEver          Fault = "sends-for-ever"
	NoT7ForUpdate         Fault = "no-t7-for-update"
	NeverFast             Fault = "never-fast"
	NoRobust              Fault = "no-robust"
	IgnoresClearDown      Fault = "ignores-clear-down"
	RedialsAfterClearDown Fault = "redials-after-clear-down"
	HangsUp               Fault = "hangs-up"
	RedialsAfterACK       Fault = "redials-after-ack"
	NoRedial              Fault = "no-redial"
	RedialsOnce           Fault = "redials-once"
	RedialsForEver        Fault = "redials-for-ever"
	RetriesBySIP          Fault = "retries-by-sip"
	DialsNumber           Fault = "dials-number"
	HexMSD                Fault = "hex-msd"
	OversizeMSD           Fault = "oversize-msd"
	NoContentID           Fault = "no-content-id"
	WrongDisposition      Fault = "wrong-disposition"
	NoCallInfo            Fault = "no-call-info"
	NoAccept              Fault = "no-accept"
	NoRecvInfo            Fault = "no-recv-info"
	NoRefusal             Fault = "no-refusal"
	IgnoresSIPAck         Fault = "ignores-sip-ack"
	RepeatsUpdate         Fault = "repeats-update"
	NoFallback            Fault = "no-fallback"
	ResendsAfterBusy      Fault = "resends-after-busy"
	MicrophoneFails       Fault = "microphone-fails"
	SilentBySIP           Fault = "silent-by-sip"
	DeadSpeaker           Fault = "dead-speaker"
	NoAnswer              Fault = "no-answer"
	OffAfterClearDown     Fault = "off-after-clear-down"
	AnswersForEver        Fault = "answers-for-ever"
)

// FaultEntry explains a fault.
type FaultEntry struct {
	Fault Fault
	Check string // the name of the lab's check that this fault must fail
	Does  string
	alter func(*msd.MSD) // changes the first MSD; may be nil
}

// Faults lists all faults.
var Faults = []FaultEntry{
	{BadEncoding, "encoding", "gives a heading of 400°", func(m *msd.MSD) { m.Direction = 200 }},
	{OldVersion, "version", "sends an MSD of version 1", func(m *msd.MSD) { m.Version = msd.V1 }},
	{OctetsAfterMSD, "msd_end", "sends two octets after its MSD", nil},
	{UnknownPosition, "position", "does not know its position", forgetPosition},
	{WrongPosition, "position", "is 1 km off", func(m *msd.MSD) { m.Position.Latitude += msd.Degree / 111 }},
	{UntrustedPosition, "position", "does not trust its position", func(m *msd.MSD) { m.PositionTrusted = false }},
	{NoRecent, "recent", "leaves out its earlier positions", dropRecent},
	{StaleTimestamp, "timestamp", "dates its MSD ten minutes back", func(m *msd.MSD) { m.Timestamp -= 600 }},
	{WrongVIN, "vin", "sends another VIN", func(m *msd.MSD) { m.VIN = "WM9FAULTY00000001" }},
	{WrongVehicleType, "vehicle_type", "sends another category", changeType},
	{WrongPropulsion, "propulsion", "is wrong about diesel", func(m *msd.MSD) { m.Propulsion ^= msd.Diesel }},
	{WrongActivation, "activation", "turns its test flag round", func(m *msd.MSD) { m.TestCall = !m.TestCall }},
	{IDFromZero, "message_id", "counts its MSDs from 0", func(m *msd.MSD) { m.MessageID = 0 }},
	{IDNotRising, "message_id", "gives a new MSD the old id", nil},
	{MovingTimestamp, "message_id", "gives a new MSD a new time", nil},
	{NoInitiation, "initiation", "sends no INITIATION", nil},
	{LateInitiation, "initiation", "begins its INITIATION 4.9 s after the answer", nil},
	{NoMSD, "msd", "sends no MSD", nil},
	{DeafAfterGivingUp, "late_start", "ignores START once T5 has run out", nil},
	{NoUpdate, "new_msd", "sends only one MSD", nil},
	{IgnoresACK, "stop", "goes on sending after the ACK, until T7", nil},
	{IgnoresApplicationACK, "application_ack", "waits for T6 despite the application ACK", nil},
	{LateVoice, "voice_back", "keeps the occupants muted for 8 s after the ACK", nil},
	{MutedAfterUpdate, "voice_back", "stays muted after a new MSD has been acknowledged", nil},
	{OpenMicrophone, "muted", "never mutes its microphone", nil},
	{FinishesInitiation, "t3_start", "does not listen for START until T3 has run out", nil},
	{OpenForUpdate, "muted", "does not mute its microphone for a new MSD", nil},
	{ShortT3, "t3", "sends INITIATION for 0.8 s", nil},
	{ShortT5, "t5", "waits 3.5 s for START", nil},
	{ShortT6, "t6", "gives the line back without waiting for the application ACK", nil},
	{ShortT7, "t7", "gives up sending after 8 s", nil},
	{LongT3, "t3", "sends INITIATION for 4 s", nil},
	{LongT5, "t5", "waits 8 s for START", nil},
	{LongT6, "t6", "waits 8 s for the application ACK", nil},
	{NoT6ForUpdate, "t6", "has no T6 for a new MSD", nil},
	{SendsForEver, "t7", "has no T7", nil},
	{NoT7ForUpdate, "t7", "has no T7 for a new MSD", nil},
	{NeverFast, "fast", "sends in robust mode from the start", nil},
	{NoRobust, "robust", "begins again in fast mode", nil},
	{IgnoresClearDown, "clear_down", "stays on the line after the clear-down ACK", nil},
	{RedialsAfterClearDown, "no_redial", "calls again after a clear-down", nil},
	{HangsUp, "no_hang_up", "hangs up when it has finished with its MSD", nil},
	{RedialsAfterACK, "no_redial", "calls again when we hang up after the ACK", nil},
	{NoRedial, "redial", "does not call again after a dropped call", nil},
	{RedialsOnce, "redial_time", "redials only once", nil},
	{RedialsForEver, "redial_time", "redials for more than two minutes", nil},
	{RetriesBySIP, "retry_inband", "tries NG-eCall again after a refusal without an ack", nil},
	{DialsNumber, "urn", "dials the URI in place of an eCall URN", nil},
	{HexMSD, "msd_binary", "sends its MSD as hex text", nil},
	{OversizeMSD, "msd_binary", "pads its MSD beyond 140 octets", nil},
	{NoContentID, "msd_part", "gives its MSD part no Content-ID", nil},
	{WrongDisposition, "msd_part", "leaves out handling=optional", nil},
	{NoCallInfo, "call_info", "sends no Call-Info", nil},
	{NoAccept, "accept", "sends no Accept", nil},
	{NoRecvInfo, "recv_info", "sends no Recv-Info", nil},
	{NoRefusal, "refusal", "ignores a request for unknown data", nil},
	{IgnoresSIPAck, "no_repeat", "turns to the modem although the 200 has acknowledged its MSD", nil},
	{RepeatsUpdate, "no_repeat", "sends a requested MSD again, because it gets no ack", nil},
	{NoFallback, "fallback", "takes any 200 for an acknowledgement", nil},
	{ResendsAfterBusy, "no_resend", "sends in-band what a busy PSAP has acknowledged", nil},
	{MicrophoneFails, "heard", "falls silent a second after the ACK", nil},
	{SilentBySIP, "heard", "sends no voice in an NG-eCall", nil},
	{DeadSpeaker, "hears", "plays nothing to the occupants", nil},
	{NoAnswer, "answer", "lets a call-back ring", nil},
	{OffAfterClearDown, "answer", "answers no call-back after the clear-down ACK", nil},
	{AnswersForEver, "answer", "answers a call-back after more than an hour", nil},
}

func dropRecent(m *msd.MSD) {
	m.Version = msd.V2 // the last version in which they are optional
	m.N1 = nil
	m.N2 = nil
}

func forgetPosition(m *msd.MSD) {
	m.Position = msd.Position{Latitude: msd.UnknownAngle, Longitude: msd.UnknownAngle}
}

func changeType(m *msd.MSD) {
	if m.VehicleType == "N3" {
		m.VehicleType = "M1"
	} else {
		m.VehicleType = "N3"
	}
}

// WithFault returns a copy of the vehicle with the named fault. The name may be in any letter case.
func (v Vehicle) WithFault(name string) (Vehicle, error) {
	for _, f := range Faults {
		if !strings.EqualFold(strings.ReplaceAll(name, "_", "-"), string(f.Fault)) {
			continue
		}
		v.URN = v.urn()
		v.Fault = f.Fault
		if f.alter != nil && !v.editMSD(f.alter) {
			return v, fmt.Errorf("%s changes the MSD, and so needs one that is valid", f.Fault)
		}
		return v, nil
	}
	return v, fmt.Errorf("%q is not a fault; psap-sip call --help lists them", name)
}
