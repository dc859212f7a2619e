package msd

import (
	"fmt"
	"slices"
	"strings"
)

// VehicleType is a vehicle's EU category, such as M1.
type VehicleType string

// UnknownVehicleType stands for a category from a later edition of the standard.
const UnknownVehicleType VehicleType = "unknown"

// vehicleTypes lists the categories in wire order. Versions 1 and 2 have only the first 13.
var vehicleTypes = [...]VehicleType{
	"M1", "M2", "M3", "N1", "N2", "N3", "L1e", "L2e", "L3e", "L4e", "L5e", "L6e", "L7e",
	"O", "R", "S", "T", "G", "SA", "SB", "SC", "SD", "other",
}

// Description returns the category in plain English, such as "passenger car".
func (t VehicleType) Description() string {
	switch t {
	case "M1":
		return "passenger car"
	case "M2", "M3":
		return "bus or coach"
	case "N1":
		return "light commercial vehicle"
	case "N2", "N3":
		return "heavy goods vehicle"
	case "L1e", "L2e", "L3e", "L4e", "L5e", "L6e", "L7e":
		return "motorcycle class"
	case "O":
		return "trailer"
	case "R", "S", "T":
		return "agricultural vehicle"
	case "G":
		return "off-road vehicle"
	case "SA":
		return "motor caravan"
	case "SB":
		return "armoured vehicle"
	case "SC":
		return "ambulance"
	case "SD":
		return "hearse"
	default:
		return "unlisted category"
	}
}

// Propulsion is the set of energy stores on board. The empty set means unknown.
type Propulsion uint8

// The energy stores, in wire order. Version 1 has no OtherFuel.
const (
	Gasoline Propulsion = 1 << iota
	Diesel
	CNG
	LPG
	Electric
	Hydrogen
	OtherFuel
)

var fuelNames = [...]string{"gasoline", "diesel", "cng", "lpg", "electric", "hydrogen", "other"}

// Names returns the names of the energy stores in p, such as "diesel", in wire order. For the empty set it
// returns an empty slice, not nil.
func (p Propulsion) Names() []string {
	names := []string{}
	for i, name := range fuelNames {
		if p>>i&1 == 1 {
			names = append(names, name)
		}
	}
	return names
}

// ParsePropulsion returns the set of the named energy stores. It accepts the names that [Propulsion.Names]
// returns, in any letter case.
func ParsePropulsion(names []string) (Propulsion, error) {
	var p Propulsion
	for _, name := range names {
		i := slices.Index(fuelNames[:], strings.ToLower(name))
		if i < 0 {
			return 0, fmt.Errorf("propulsion: %q is not one of %s", name, strings.Join(fuelNames[:], ", "))
		}
		p |= 1 << i
	}
	return p, nil
}

const (
	vinAlphabet = "0123456789ABCDEFGHJKLMNPRSTUVWXYZ"
	vinLength   = 17
)

// ParseVIN returns text as a vehicle identification number: in capitals, and without surrounding space. It
// returns an error unless that has 17 digits and letters, none of them I, O or Q.
func ParseVIN(text string) (string, error) {
	vin := strings.ToUpper(strings.TrimSpace(text))
	return vin, checkVIN(vin)
}

func checkVIN(vin string) error {
	if len(vin) != vinLength || strings.Trim(vin, vinAlphabet) != "" {
		return fmt.Errorf("vin: %q is not %d digits and capitals without I, O and Q", vin, vinLength)
	}
	return nil
}

// ParseVehicleType returns the category that text names, in any letter case. It accepts the
// categories of every version.
func ParseVehicleType(text string) (VehicleType, error) {
	for _, t := range vehicleTypes {
		if strings.EqualFold(strings.TrimSpace(text), string(t)) {
			return t, nil
		}
	}
	return "", fmt.Errorf("vehicle_type: %q is not one of %v", text, vehicleTypes)
}
