package msd

import (
	"bytes"
	"errors"
	"fmt"
)

// Decode decodes the MSD at the start of data, and ignores any padding after it. The
// result does not refer to data.
//
// If the core fields cannot be read, Decode returns an error. A fault after the core fields, such as broken
// additional data, only adds to the MSD's Warnings, and the fields before the fault are kept. A value that the
// encoding allows but the standard does not, such as a position that is not on Earth, also adds a warning.
func Decode(data []byte) (*MSD, error) {
	if len(data) == 0 {
		return nil, errors.New("MSD is empty")
	}
	version := Version(data[0])
	l, err := version.layout()
	if err != nil {
		return nil, err
	}
	m, err := decodeEnvelope(data, l)
	if err != nil {
		return nil, fmt.Errorf("MSD version %d: %w", version, err)
	}
	m.Version = version
	m.warnOfBadValues()
	return m, nil
}

// decodeEnvelope locates the message in data, and decodes it. In version 1 the message follows the version
// octet. Later versions put a length between the two.
func decodeEnvelope(data []byte, l layout) (*MSD, error) {
	if Version(data[0]) == V1 {
		r := &reader{data: data[:min(len(data), MaxSize)], pos: 8}
		m, err := decodeMessage(r, l)
		if err != nil {
			return nil, err
		}
		if r.err == nil { // otherwise the message's end is not known
			r.data = r.data[:(r.pos+7)/8]
		}
		m.Octets = bytes.Clone(r.data)
		return m, nil
	}
	r := &reader{data: data, pos: 8}
	length := r.length()
	m, err := decodeSized(r, length, l)
	if err == nil || !mayHaveOneOctetLength(data) {
		return m, err
	}
	m, retryErr := decodeSized(&reader{data: data, pos: 16}, int(data[1]), l)
	if retryErr != nil {
		return nil, err
	}
	m.warn("the length %d is written in one octet, where the standard requires two", data[1])
	return m, nil
}

// mayHaveOneOctetLength reports whether the second octet of data can be a length of 128 or more. The
// standard requires two octets for such a length, but some encoders write only one.
func mayHaveOneOctetLength(data []byte) bool {
	return len(data) >= 2 && data[1] >= 0x80 && 2+int(data[1]) <= min(len(data), MaxSize)
}

// decodeSized decodes a message whose length field r has just read.
func decodeSized(r *reader, length int, l layout) (*MSD, error) {
	end := r.pos/8 + length
	if end > MaxSize {
		r.fail("the length field says %d octets in all, and the limit is %d", end, MaxSize)
	}
	r.data = r.data[:min(end, len(r.data))]
	m, err := decodeMessage(r, l)
	if err != nil {
		return nil, err
	}
	if end > len(r.data) {
		m.warn("the length field says %d octets in all, but only %d arrived", end, len(r.data))
	}
	m.Octets = bytes.Clone(r.data)
	return m, nil
}

func decodeMessage(r *reader, l layout) (*MSD, error) {
	m := &MSD{Occupants: UnknownOccupants}
	messageExtended := r.bool()
	hasAdditional := r.bool()
	structureExtended := r.bool()
	hasN1, hasN2 := true, true
	if l.optionalDeltas {
		hasN1 = r.bool()
		hasN2 = r.bool()
	}
	hasOccupants := r.bool()

	m.MessageID = uint8(r.uint(8))
	m.Automatic = r.bool()
	m.TestCall = r.bool()
	m.PositionTrusted = r.bool()
	m.VehicleType = r.vehicleType(l)
	m.VIN = r.vin()
	propulsionExtended := r.bool()
	m.Propulsion = Propulsion(r.flags(l.fuels))
	if propulsionExtended {
		r.skipExtensions()
	}
	m.Timestamp = Timestamp(r.uint(32))
	m.Position = Position{Latitude: r.angle(), Longitude: r.angle()}
	m.Direction = Direction(r.uint(8))
	if hasN1 {
		m.N1 = r.delta()
	}
	if hasN2 {
		m.N2 = r.delta()
	}
	if hasOccupants {
		m.Occupants = Occupants(r.uint(8))
	}
	if r.err != nil {
		return nil, r.err
	}

	part := "an extension"
	if structureExtended {
		r.skipExtensions()
	}
	if hasAdditional && r.err == nil {
		m.Additional = r.additional()
		if r.err != nil {
			part = "the additional data"
		}
	}
	if messageExtended {
		r.skipExtensions()
	}
	if r.err != nil {
		m.warn("%s could not be read: %v", part, r.err)
	}
	return m, nil
}

func (r *reader) vehicleType(l layout) VehicleType {
	if r.bool() {
		r.skipEnumExtension()
		return UnknownVehicleType
	}
	i := int(r.uint(l.typeBits))
	if i >= len(l.types) {
		r.fail("vehicle type %d is outside 0 to %d", i, len(l.types)-1)
		return ""
	}
	return l.types[i]
}

func (r *reader) vin() string {
	var vin [vinLength]byte
	for i := range vin {
		c := int(r.uint(6))
		if c >= len(vinAlphabet) {
			r.fail("VIN character %d has code %d, outside 0 to %d", i+1, c, len(vinAlphabet)-1)
			return ""
		}
		vin[i] = vinAlphabet[c]
	}
	return string(vin[:])
}

// angle reads offset binary, which is two's complement with the top bit flipped.
func (r *reader) angle() Angle { return Angle(r.uint(32) ^ 1<<31) }

func (r *reader) delta() *Delta {
	return &Delta{North: int16(r.uint(10)) + minDelta, East: int16(r.uint(10)) + minDelta}
}

// warnOfBadValues adds a warning for each value that the encoding allows and the standard does not.
func (m *MSD) warnOfBadValues() {
	switch lat, lon := m.Position.Latitude, m.Position.Longitude; {
	case lat == 0 && lon == 0 && m.PositionTrusted:
		m.warn("the position 0,0 is marked as trusted, but is likely that of a receiver with no fix")
	case m.Position.Known(), lat == UnknownAngle && lon == UnknownAngle:
	case lat == UnknownAngle:
		m.warn("the position is half known: longitude %v without a latitude", lon)
	case lon == UnknownAngle:
		m.warn("the position is half known: latitude %v without a longitude", lat)
	default:
		m.warn("the position %v,%v is not on Earth", lat, lon)
	}
	if degrees, ok := m.Direction.Degrees(); !ok && m.Direction != UnknownDirection {
		m.warn("the heading %d° is more than a full turn", degrees)
	}
	if _, err := m.ERAGLONASS(); err != nil {
		m.warn("%v", err)
	}
	if _, err := m.EuroNCAP(); err != nil {
		m.warn("%v", err)
	}
}

func (m *MSD) warn(format string, args ...any) {
	m.Warnings = append(m.Warnings, fmt.Sprintf(format, args...))
}
