package msd

import (
	"fmt"
)

// layout is what differs between the versions' messages.
type layout struct {
	typeBits       int
	types          []VehicleType
	fuels          int
	optionalDeltas bool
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
