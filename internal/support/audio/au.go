package audio

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
)

// openAU reads the header of Sun's format, which Wireshark saves streams in.
func openAU(r *bufio.Reader) (container, error) {
	var header struct{ Magic, Offset, Size, Encoding, Rate, Channels uint32 }
	err := binary.Read(r, binary.BigEndian, &header)
	if err == nil {
		_, err = r.Discard(int(header.Offset) - binary.Size(header))
	}
	if err != nil {
		return container{}, errors.New("the AU file ends before its samples begin")
	}
	f, known := map[uint32]format{
		1:  mono(tagULaw, 1, header.Rate),
		2:  mono(tagSigned8, 1, header.Rate),
		3:  mono(tagPCM, 2, header.Rate),
		4:  mono(tagPCM, 3, header.Rate),
		5:  mono(tagPCM, 4, header.Rate),
		6:  mono(tagFloat, 4, header.Rate),
		7:  mono(tagFloat, 8, header.Rate),
		27: mono(tagALaw, 1, header.Rate),
	}[header.Encoding]
	if !known {
		return container{}, fmt.Errorf("the AU file has encoding %d, which is not PCM, float, A-law or µ-law; convert it: %s", header.Encoding, bySox)
	}
	f.Channels = uint16(min(header.Channels, maxChannels+1))
	f.BlockSize *= f.Channels
	c := container{format: f, order: binary.BigEndian, samples: r}
	if header.Size != 0 && header.Size != math.MaxUint32 { // a file that was written to a pipe has no size
		c.samples = &sizedSamples{file: r, left: int64(header.Size)}
	}
	return c, nil
}
