package atlas

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/klauspost/compress/gzip"
	"github.com/paulmach/orb"
	"github.com/paulmach/orb/encoding/mvt"
	"github.com/paulmach/orb/maptile"
	"github.com/paulmach/orb/project"
	"google.golang.org/protobuf/encoding/protowire"
)

// maxTile is the size of the largest tile that is read, unpacked. One of a capital's centre has about 2 MB.
const maxTile = 16 << 20

// purpose says which layers of a tile are decoded, as most of one is buildings.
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
type tile [themes][]feature

// feature is a thing on the map. Its geometry is on the world's square.
type feature struct {
	class     class
	name, ref string
	geometry  orb.Geometry
	bound     orb.Bound
}

func (s *schema) decode(data []byte, key tileKey) (t *tile, err error) {
	defer func() {
		if fault := recover(); fault != nil { // the decoder trusts a tile's indexes
			err = fmt.Errorf("%v", fault)
		}
		if err != nil {
			err = fmt.Errorf("tile %d/%d/%d: %w", key.Z, key.X, key.Y, err)
		}
	}()
	data, err = keepLayers(data, func(name string) bool {
		theme, known := s.layers[name]
		return known && key.purpose.needs(theme)
	})
	if err != nil {
		return nil, err
	}
	layers, err := mvt.Unmarshal(data)
	t = new(tile)
	for _, layer := range layers {
		if theme, known := s.layers[layer.Name]; known && layer.Extent > 0 {
			t[theme] = append(s.features(layer, theme, key.Tile), t[theme]...)
		}
	}
	return t, err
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
		class := theme.classify(property(f.Properties, s.kind))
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

// keepLayers returns a tile that is unpacked, and has only some of its layers.
func keepLayers(data []byte, wanted func(name string) bool) (kept []byte, err error) {
	const layerField, nameField = 3, 1
	if data, err = unpack(data); err != nil {
		return nil, err
	}
	var layerErr error
	err = eachField(data, layerField, func(layer []byte) {
		var name string
		layerErr = errors.Join(layerErr, eachField(layer, nameField, func(value []byte) { name = string(value) }))
		if wanted(name) {
			kept = protowire.AppendBytes(protowire.AppendTag(kept, layerField, protowire.BytesType), layer)
		}
	})
	return kept, errors.Join(err, layerErr)
}

// eachField gives the values of one field of a protocol buffer.
func eachField(message []byte, wanted protowire.Number, take func([]byte)) error {
	for len(message) > 0 {
		number, kind, size := protowire.ConsumeField(message)
		if size < 0 {
			return errors.New("it is not a vector tile")
		}
		if number == wanted && kind == protowire.BytesType {
			_, _, tagSize := protowire.ConsumeTag(message)
			value, _ := protowire.ConsumeBytes(message[tagSize:])
			take(value)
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
	unpacked := bytes.NewBuffer(make([]byte, 0, min(declared, maxTile)+bytes.MinRead))
	size, err := unpacked.ReadFrom(io.LimitReader(packed, maxTile+1))
	if size > maxTile {
		return nil, fmt.Errorf("it unpacks to over %d MB", maxTile>>20)
	}
	return unpacked.Bytes(), err
}
