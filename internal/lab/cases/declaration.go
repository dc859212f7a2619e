package cases

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/msd"
)

// Declaration is the maker's data about a vehicle, and the vehicle's true position.
// A field that is left out is not checked.
type Declaration struct {
	VIN         string
	VehicleType msd.VehicleType
	Propulsion  msd.Propulsion
	Position    *msd.Position
	Version     msd.Version // 0 allows each version that is not withdrawn
	Limits      Limits
}

// Changes lists the values that replace a usual limit.
func (d Declaration) Changes() []Change {
	changes := d.Limits.Changes()
	if d.Version != 0 {
		changes = append(changes, Change{"msd_version", fmt.Sprint(d.Version), "2 or 3"})
	}
	return changes
}

// vehicleFile is the file's form, with each value as it was typed.
type vehicleFile struct {
	VIN         string   `yaml:"vin"`
	VehicleType string   `yaml:"vehicle_type"`
	Propulsion  []string `yaml:"propulsion"`
	Position    struct {
		Latitude  string `yaml:"latitude"`
		Longitude string `yaml:"longitude"`
	} `yaml:"position"`
	Version string     `yaml:"msd_version"`
	Limits  limitsFile `yaml:"limits"`
}

// LoadDeclaration reads a vehicle file.
func LoadDeclaration(path string) (d Declaration, err error) {
	var f vehicleFile
	if err := config.ReadInto(&f, path); err != nil {
		return d, err
	}
	var vinErr, typeErr, fuelErr, positionErr, versionErr, limitsErr error
	if f.VIN != "" {
		d.VIN, vinErr = msd.ParseVIN(f.VIN)
	}
	if f.VehicleType != "" {
		d.VehicleType, typeErr = msd.ParseVehicleType(f.VehicleType)
	}
	d.Propulsion, fuelErr = msd.ParsePropulsion(f.Propulsion)
	if f.Position.Latitude+f.Position.Longitude != "" {
		latitude, latitudeErr := parseDegrees("latitude", f.Position.Latitude, 90)
		longitude, longitudeErr := parseDegrees("longitude", f.Position.Longitude, 180)
		d.Position = new(msd.PositionAt(latitude, longitude))
		positionErr = errors.Join(latitudeErr, longitudeErr)
	}
	d.Version, versionErr = parseVersion(f.Version)
	d.Limits, limitsErr = f.Limits.parse()
	if err := errors.Join(vinErr, typeErr, fuelErr, positionErr, versionErr, limitsErr); err != nil {
		return Declaration{}, fmt.Errorf("%s: %w", path, err)
	}
	return d, nil
}

func parseVersion(text string) (msd.Version, error) {
	version, known := map[string]msd.Version{"": 0, "1": msd.V1, "2": msd.V2, "3": msd.V3}[strings.TrimSpace(text)]
	if !known {
		return 0, fmt.Errorf("msd_version: %q is not 1, 2 or 3", text)
	}
	return version, nil
}

func parseDegrees(key, text string, limit float64) (float64, error) {
	degrees, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	if err != nil || math.IsNaN(degrees) || math.Abs(degrees) > limit {
		return 0, fmt.Errorf("position.%s: %q is not degrees from -%v to %[3]v; write it like 48.2082", key, text, limit)
	}
	return degrees, nil
}

// Declare returns a declaration that matches m.
func Declare(m *msd.MSD) Declaration {
	return Declaration{VIN: m.VIN, VehicleType: m.VehicleType, Propulsion: m.Propulsion, Position: &m.Position}
}
