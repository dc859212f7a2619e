package event

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"

	"example.com/psap-sip/msd"
)

// MSD is an MSD as the operator was shown it. Regulation (EU) 305/2013 requires a centre to keep those
// values beside the octets. A stored MSD therefore comes back unchanged, even if a later decoder reads the octets differently.
type MSD struct {
	msd.MSD
	// stored is the JSON that was stored. It is set only if today's decoder gets other values from the octets.
	stored json.RawMessage
}

// MSDPrecedes reports whether a vehicle has made m before other, in the same incident.
// Message numbers wrap. A later timestamp is a new incident, whose numbers begin again.
func MSDPrecedes(m, other *msd.MSD) bool {
	return m.VIN == other.VIN && m.Timestamp <= other.Timestamp && int8(m.MessageID-other.MessageID) < 0
}

// DecodesDifferently reports whether today's decoder reads the octets differently from the decoder that received them.
func (m *MSD) DecodesDifferently() bool { return m.stored != nil }

// MarshalJSON implements json.Marshaler.
func (m MSD) MarshalJSON() ([]byte, error) {
	if m.stored != nil {
		return m.stored, nil
	}
	return json.Marshal(m.MSD)
}

// UnmarshalJSON decodes the octets again, and uses the result if it agrees with the stored values.
// Only the octets say how an unknown value was encoded on the wire. Euro NCAP's data is read as it was when the MSD arrived.
func (m *MSD) UnmarshalJSON(data []byte) error {
	var stored bytes.Buffer
	var raw struct {
		Hex        string   `json:"hex"`
		Warnings   []string `json:"warnings"`
		Additional struct {
			Undecoded bool `json:"undecoded"`
			EuroNCAP  struct {
				Unit msd.SpeedUnit `json:"unit"`
			} `json:"euro_ncap"`
		} `json:"additional"`
	}
	if err := errors.Join(json.Compact(&stored, data), json.Unmarshal(data, &raw)); err != nil {
		return err
	}
	octets, err := hex.DecodeString(raw.Hex)
	if err != nil {
		return errors.New("a stored MSD's octets are not hex")
	}
	if decoded, err := msd.Decode(octets); err == nil {
		decoded.SetEuroNCAPReading(msd.EuroNCAPReading{Undecoded: raw.Additional.Undecoded, Unit: raw.Additional.EuroNCAP.Unit})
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
