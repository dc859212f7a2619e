package atlas

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"sync"

	"github.com/klauspost/compress/gzip"
	"github.com/paulmach/orb"
	"github.com/paulmach/orb/encoding/mvt"
	"github.com/paulmach/orb/maptile"
	"github.com/paulmach/orb/project"
	"google.golang.org/protobuf/encoding/protowire"
)

// maxTileSize is the largest unpacked size of a tile that we read. A tile of a capital's centre has about 2 MB.
const maxTileSize = 16 << 20

// purpose selects the layers of a tile that are decoded. Most of a tile is buildings, which only pictures need.
type purpose uint8

const (
	forRoads purpose = iota
	forTowns
	forPictures
)

func (p purpose) needs(t theme) bool {
	switch p {
	case forRoads:
		return t == roads || t == roadNames
	case forTowns:
		return t == towns
	default:
		return true
	}
}

type tileKey struct {
	maptile.Tile
	purpose purpose
}

// tile is the features of each theme.
type tile [themeCount][]feature

// feature is a thing on the map. Its geometry is on the world's square.
type feature struct {
	class     class
	name, ref string
	geometry  orb.Geometry
	bound     orb.Bound
}

// decode decodes the layers that the key's purpose needs.
// Each theme has its own goroutine, because a city's roads and their names take milliseconds each.
func (s *schema) decode(data []byte, key tileKey) (*tile, error) {
	t := new(tile)
	layers, err := s.split(data, key.purpose)
	if err == nil {
		var errs [themeCount]error
		var decoders sync.WaitGroup
		for theme := range themeCount {
			if layers[theme] != nil {
				decoders.Go(func() { t[theme], errs[theme] = s.decodeTheme(layers[theme], theme, key.Tile) })
			}
		}
		decoders.Wait()
		err = errors.Join(errs[:]...)
	}
	if err != nil {
		return nil, fmt.Errorf("tile %d/%d/%d: %w", key.Z, key.X, key.Y, err)
	}
	return t, nil
}

func (s *schema) decodeTheme(data []byte, theme theme, at maptile.Tile) (all []feature, err error) {
	defer func() {
		if fault := recover(); fault != nil { // the decoder panics on a bad index in a tile
			err = fmt.Errorf("%v", fault)
		}
	}()
	layers, err := mvt.Unmarshal(data)
	for _, layer := range layers {
		if layer.Extent > 0 {
			all = append(s.features(layer, theme, at), all...)
		}
	}
	return all, err
}

func (s *schema) features(layer *mvt.Layer, theme theme, at maptile.Tile) []feature {
	all := make([]feature, 0, len(layer.Features))
	size := math.Ldexp(1, -int(at.Z))
	onWorld := func(p orb.Point) orb.Point {
		return orb.Point{
			size * (float64(at.X) + p.X()/float64(layer.Extent)),
			size * (float64(at.Y) + p.Y()/float64(layer.Extent)),
		}
	}
	for _, f := range layer.Features {
		class := theme.classify(property(f.Properties, s.classProperty))
		if class == "" || f.Geometry == nil {
			continue
		}
		geometry := project.Geometry(f.Geometry, onWorld)
		kept := feature{class: class, geometry: geometry, bound: geometry.Bound()}
		if theme == roadNames || theme == towns {
			kept.name = nameOf(f.Properties)
			kept.ref = refOf(f.Properties)
		}
		all = append(all, kept)
	}
	return all
}

// split unpacks a tile. For each theme that p needs, it returns an encoded tile with only that theme's layers.
func (s *schema) split(data []byte, p purpose) (kept [themeCount][]byte, err error) {
	const layerField, nameField = 3, 1
	if data, err = unpack(data); err != nil {
		return kept, err
	}
	var layerErr error
	err = eachField(data, layerField, func(layer []byte) {
		var name string
		layerErr = errors.Join(layerErr, eachField(layer, nameField, func(value []byte) { name = string(value) }))
		if theme, known := s.layers[name]; known && p.needs(theme) {
			kept[theme] = protowire.AppendTag(kept[theme], layerField, protowire.BytesType)
			kept[theme] = protowire.AppendBytes(kept[theme], layer)
		}
	})
	return kept, errors.Join(err, layerErr)
}

// eachField calls visit with each value of the wanted field of a protocol buffer message.
func eachField(message []byte, wanted protowire.Number, visit func([]byte)) error {
	for len(message) > 0 {
		number, kind, size := protowire.ConsumeField(message)
		if size < 0 {
			return errors.New("it is not a vector tile")
		}
		if number == wanted && kind == protowire.BytesType {
			_, _, tagSize := protowire.ConsumeTag(message)
			value, _ := protowire.ConsumeBytes(message[tagSize:])
			visit(value)
		}
		message = message[size:]
	}
	return nil
}

func unpack(data []byte) ([]byte, error) {
	if !bytes.HasPrefix(data, []byte("\x1f\x8b")) {
		return data, nil
	}
	packed, err := gzip.NewReader(bytes.NewReader(data))
	if err != nil {
		return nil, err
	}
	declared := binary.LittleEndian.Uint32(data[len(data)-4:]) // gzip ends with the size
	unpacked := bytes.NewBuffer(make([]byte, 0, min(declared, maxTileSize)+bytes.MinRead))
	size, err := unpacked.ReadFrom(io.LimitReader(packed, maxTileSize+1))
	if size > maxTileSize {
		return nil, fmt.Errorf("it unpacks to over %d MB", maxTileSize>>20)
	}
	return unpacked.Bytes(), err
}
