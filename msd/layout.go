package msd

import (
	"fmt"
)

// layout describes what differs between the messages of the versions.
type layout struct {
	typeBits       int // the width of the vehicle type
	types          []VehicleType
	fuels          int  // how many of fuelNames the version has
	optionalDeltas bool // N1 and N2 may be absent
}

func (v Version) layout() (layout, error) {
	switch v {
	case V1:
		return layout{typeBits: 4, types: vehicleTypes[:13], fuels: 6, optionalDeltas: true}, nil
	case V2:
		return layout{typeBits: 4, types: vehicleTypes[:13], fuels: 7, optionalDeltas: true}, nil
	case V3:
		return layout{typeBits: 5, types: vehicleTypes[:], fuels: 7}, nil
	}
	return layout{}, fmt.Errorf("MSD version %d is not 1, 2 or 3", v)
}
