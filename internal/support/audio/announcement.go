package audio

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"example.com/psap-sip/media"
)

const (
	maxAnnouncement = time.Minute
	// audibleLevel is 50 dB below full scale.
	audibleLevel = 100
)

// Announcement is a short recording, in memory.
type Announcement []media.Samples

// LoadAnnouncement reads a WAV file, and mixes its channels into one. It rejects any other file, which might
// play as noise. It also rejects a file that is silent or longer than a minute.
func LoadAnnouncement(path string) (Announcement, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	if !info.Mode().IsRegular() {
		return nil, fmt.Errorf("%s is not a file; name a WAV file", path)
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	a, err := readAnnouncement(bufio.NewReader(file))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return a, nil
}

func readAnnouncement(file *bufio.Reader) (a Announcement, err error) {
	if start, _ := file.Peek(4); !IsWAV(start) {
		return nil, errors.New("it is not a WAV file; convert it, as with sox IN OUT.wav")
	}
	r, err := NewReader(file)
	if err != nil {
		return nil, err
	}
	for {
		channels, err := r.Next()
		switch {
		case errors.Is(err, io.EOF) && !a.audible():
			return nil, errors.New("the WAV file is empty or silent")
		case errors.Is(err, io.EOF):
			return a, nil
		case err != nil:
			return nil, err
		case len(a) == int(maxAnnouncement/media.FrameDuration):
			return nil, fmt.Errorf("it is longer than %.0f s; cut it", maxAnnouncement.Seconds())
		}
		a = append(a, mix(channels))
	}
}

func mix(channels []media.Samples) (mono media.Samples) {
	for i := range mono {
		sum := 0
		for c := range channels {
			sum += int(channels[c][i])
		}
		mono[i] = int16(sum / len(channels))
	}
	return mono
}

func (a Announcement) audible() bool {
	for i := range a {
		for _, sample := range a[i] {
			if sample > audibleLevel || sample < -audibleLevel {
				return true
			}
		}
	}
	return false
}
