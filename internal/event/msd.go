package event

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"

	"example.com/psap-sip/msd"
)

// MSD is an MSD as the operator was shown it. Regulation (EU) 305/2013 has a centre keep
// those values beside the octets, so what is stored comes back as it was, whatever a later decoder says.
type MSD struct {
	msd.MSD
	// stored is its JSON, if the octets no longer decode to that.
	stored json.RawMessage
}

// MSDPrecedes reports whether a vehicle has made one MSD before another of the same incident.
// Message numbers wrap. A later timestamp is a new incident, whose numbers begin again.
func MSDPrecedes(m, other *msd.MSD) bool {
	return m.VIN == other.VIN && m.Timestamp <= other.Timestamp && int8(m.MessageID-other.MessageID) < 0
}

// DecodesDifferently reports whether today's decoder reads the octets otherwise than the one that took them.
func (m *MSD) DecodesDifferently() bool { return m.stored != nil }

// MarshalJSON implements json.Marshaler.
func (m MSD) MarshalJSON() ([]byte, error) {
	if m.stored != nil {
		return m.stored, nil
	}
	return json.Marshal(m.MSD)
}

// UnmarshalJSON prefers the octets as long as they agree with the values, since only they say what "unknown" was on the wire.
func (m *MSD) UnmarshalJSON(data []byte) error {
	var stored bytes.Buffer
	var raw struct {
		Hex      string   `json:"hex"`
		Warnings []string `json:"warnings"`
	}
	if err := errors.Join(json.Compact(&stored, data), json.Unmarshal(data, &raw)); err != nil {
		return err
	}
	octets, err := hex.DecodeString(raw.Hex)
	if err != nil {
		return errors.New("a stored MSD's octets are not hex")
	}
	if decoded, err := msd.Decode(octets); err == nil {
		decoded.Warnings = raw.Warnings
		if again, _ := json.Marshal(decoded); bytes.Equal(again, stored.Bytes()) {
			*m = MSD{MSD: *decoded}
			return nil
		}
	}
	m.stored = stored.Bytes()
	if err := m.MSD.UnmarshalJSON(data); err != nil {
		return fmt.Errorf("a stored MSD: %w", err)
	}
	return nil
}
