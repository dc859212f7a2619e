package pidf

import (
	"cmp"
	"math"
	"regexp"
	"strconv"
	"strings"
)

// splitPosition splits a position at its commas, or else at its spaces. A position with decimal commas,
// such as "48,2 16,4", then has a piece that is no number, and is not mistaken for another place.
func splitPosition(text string) []string {
	if !strings.Contains(text, ",") {
		return strings.Fields(text)
	}
	numbers := strings.Split(text, ",")
	for i := range numbers {
		numbers[i] = strings.TrimSpace(numbers[i])
	}
	return numbers
}

// parsePosition reads a latitude and a longitude, which an altitude may follow.
func parsePosition(numbers []string) (Circle, error) {
	if len(numbers) < 2 || len(numbers) > 3 {
		return Circle{}, errOutOfRange
	}
	latitude, latitudeErr := parseDegrees(numbers[0], "N", "S", 90)
	longitude, longitudeErr := parseDegrees(numbers[1], "E", "W", 180)
	return Circle{Latitude: latitude, Longitude: longitude}, cmp.Or(latitudeErr, longitudeErr)
}

// sexagesimal matches an angle as the examples of RFC 4119 write it, such as 37:46:30N. The minutes and seconds are optional.
var sexagesimal = regexp.MustCompile(`^([\d.]+)(?::([\d.]+))?(?::([\d.]+))?([A-Z])$`)

// parseDegrees reads a signed number of degrees, or an angle that ends in the letter of its hemisphere.
func parseDegrees(text, positive, negative string, limit float64) (float64, error) {
	fields := sexagesimal.FindStringSubmatch(strings.ToUpper(text))
	if fields == nil {
		return numberWithin(text, limit)
	}
	degrees, degreesErr := numberWithin(fields[1], limit)
	minutes, minutesErr := numberWithin(cmp.Or(fields[2], "0"), 60)
	seconds, secondsErr := numberWithin(cmp.Or(fields[3], "0"), 60)
	angle := roundDegrees(degrees + minutes/60 + seconds/3600)
	switch hemisphere := fields[4]; {
	case cmp.Or(degreesErr, minutesErr, secondsErr) != nil, angle > limit:
	case hemisphere == positive:
		return angle, nil
	case hemisphere == negative:
		return -angle, nil
	}
	return 0, errOutOfRange
}

// roundDegrees rounds an angle that we have worked out to about a centimetre on the ground.
func roundDegrees(degrees float64) float64 {
	const tenMillionths = 1e7
	return math.Round(degrees*tenMillionths) / tenMillionths
}

func numberWithin(text string, limit float64) (float64, error) {
	v, err := strconv.ParseFloat(text, 64)
	if err != nil || math.IsNaN(v) || math.Abs(v) > limit {
		return 0, errOutOfRange
	}
	return v, nil
}
