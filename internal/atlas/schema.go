package atlas

import (
	"cmp"
	"strings"
	"unicode"

	"github.com/paulmach/orb/geojson"
)

// theme is the kind of feature that a layer contains. The themes with shapes are drawn in this order.
type theme uint8

const (
	woods theme = iota
	lakes
	rivers
	buildings
	roads
	roadNames
	towns
	themeCount
)

// class is how a feature is drawn.
type class string

// The classes of roads and settlements.
const (
	motorway  class = "motorway"
	primary   class = "primary"
	secondary class = "secondary"
	street    class = "street"
	service   class = "service"
	trail     class = "trail"
	railway   class = "railway"
	town      class = "town"
	village   class = "village"
	quarter   class = "quarter" // or a hamlet
)

func (c class) isDrivable() bool { return c != trail && c != railway }

// roadClasses maps the road types of both schemas to our classes.
var roadClasses = map[string]class{
	"motorway":      motorway,
	"trunk":         motorway,
	"primary":       primary,
	"secondary":     secondary,
	"tertiary":      secondary,
	"minor":         street,
	"residential":   street,
	"unclassified":  street,
	"living_street": street,
	"road":          street,
	"service":       service,
	"track":         trail,
	"path":          trail,
	"pedestrian":    trail,
	"footway":       trail,
	"cycleway":      trail,
	"rail":          railway,
	"narrow_gauge":  railway,
}

var townClasses = map[string]class{
	"capital":       town,
	"state_capital": town,
	"city":          town,
	"town":          town,
	"village":       village,
	"suburb":        quarter,
	"hamlet":        quarter,
}

// classify returns the class for a feature's kind, or "" for a feature that we do not use.
func (t theme) classify(kind string) class {
	switch t {
	case roads, roadNames:
		return roadClasses[strings.TrimSuffix(kind, "_link")]
	case towns:
		return townClasses[kind]
	case woods:
		if kind != "wood" && kind != "forest" {
			return ""
		}
		return "wood"
	case lakes:
		return "lake"
	case rivers:
		return "river"
	default:
		return "building"
	}
}

// schema is a convention for the layers of vector tiles.
type schema struct {
	roadLayer     string // the layer by which the schema is recognised
	classProperty string // the property that classifies a feature
	layers        map[string]theme
}

var schemas = []*schema{
	{
		roadLayer:     "transportation", // OpenMapTiles
		classProperty: "class",
		layers: map[string]theme{
			"landcover":           woods,
			"water":               lakes,
			"waterway":            rivers,
			"building":            buildings,
			"transportation":      roads,
			"transportation_name": roadNames,
			"place":               towns,
		},
	},
	{
		roadLayer:     "streets", // Shortbread
		classProperty: "kind",
		layers: map[string]theme{
			"land":           woods,
			"ocean":          lakes,
			"water_polygons": lakes,
			"water_lines":    rivers,
			"buildings":      buildings,
			"streets":        roads,
			"street_labels":  roadNames,
			"place_labels":   towns,
		},
	},
}

func property(p geojson.Properties, key string) string {
	text, _ := p[key].(string)
	return text
}

func nameOf(p geojson.Properties) string {
	return oneLine(cmp.Or(property(p, "name"), property(p, "name:latin")))
}

// refOf joins a road's numbers with slashes. OpenStreetMap separates them with semicolons, and Shortbread with newlines.
func refOf(p geojson.Properties) string {
	return oneLine(refSeparators.Replace(property(p, "ref")))
}

var refSeparators = strings.NewReplacer(";", "/", "\n", "/")

// maxNameLength is the length to which a name is cut, in characters.
const maxNameLength = 120

// oneLine makes text from the file safe for a SIP header and a label: valid UTF-8,
// with single spaces, and of limited length.
func oneLine(text string) string {
	if isOneLine(text) {
		return text
	}
	words := strings.FieldsFunc(strings.ToValidUTF8(text, ""), isBlank)
	line := []rune(strings.Join(words, " "))
	return string(line[:min(len(line), maxNameLength)])
}

// isOneLine reports whether oneLine would leave text unchanged. That is true of nearly all names, and saves copying them.
func isOneLine(text string) bool {
	previous := ' '
	for _, r := range text {
		singleSpace := r == ' ' && previous != ' '
		if r == unicode.ReplacementChar || isBlank(r) && !singleSpace {
			return false
		}
		previous = r
	}
	return len(text) <= maxNameLength && !strings.HasSuffix(text, " ")
}

func isBlank(r rune) bool { return unicode.IsSpace(r) || !unicode.IsGraphic(r) }
