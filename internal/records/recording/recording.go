// Package recording writes calls to stereo WAV files. The left channel has what the caller sent, sample for sample. The
// right channel has what was sent to the caller.
package recording

import (
	"encoding/binary"
	"errors"
	"os"
	"path/filepath"
	"sync"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/support/audio"
	"example.com/psap-sip/media"
)

const (
	framesPerSecond = int(time.Second / media.FrameDuration)
	// maxLag is by how many frames the uplink may fall behind the downlink before silence is recorded in its place.
	maxLag = 2 * framesPerSecond
	// maxBacklog is how many frames may wait for a stalled disk before the recording ends.
	maxBacklog = 60 * framesPerSecond
)

// Recording is the recording of one call. Its methods never block, and do nothing on a nil Recording.
type Recording struct {
	mu          sync.Mutex
	left, right []media.Samples
	padded      int // frames of silence that were recorded for missing uplink; as many gap frames are skipped later
	stopped     bool
	closed      chan struct{}
}

// Record begins a call's recording.
func (f *Folder) Record(id event.CallID) *Recording {
	if f == nil {
		return nil
	}
	r := &Recording{closed: make(chan struct{})}
	f.open.Store(id, struct{}{})
	f.writing.Go(func() {
		defer f.open.Delete(id)
		if err := r.writeTo(f.file(id), f.makeRoom); err != nil {
			r.Close()
			f.failures.Add(1)
			f.Log.Error("cannot record a call", "call", id, "error", err)
		}
	})
	return r
}

// Uplink records a frame from the caller.
func (r *Recording) Uplink(f *media.Frame) {
	if r == nil {
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if f.Gap && r.padded > 0 {
		r.padded--
	} else if !r.stopped && len(r.left) < maxBacklog {
		r.left = append(r.left, f.Samples)
	}
}

// Downlink records a frame that was sent to the caller.
func (r *Recording) Downlink(s *media.Samples) {
	if r == nil {
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.stopped || len(r.right) == maxBacklog {
		return
	}
	r.right = append(r.right, *s)
	if len(r.right) > len(r.left)+maxLag {
		r.left = append(r.left, media.Samples{})
		r.padded++
	}
}

// Close ends the recording.
func (r *Recording) Close() {
	if r == nil {
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if !r.stopped {
		r.stopped = true
		close(r.closed)
	}
}

// takePCM removes the frames that both channels have, and returns them interleaved. When the recording has stopped, or
// the uplink is far ahead, it pads the shorter channel with silence and returns all frames.
func (r *Recording) takePCM() (pcm []byte, last bool, err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(r.right) == maxBacklog {
		err = errors.New("the disk stalled for a minute")
	}
	n := min(len(r.left), len(r.right))
	if r.stopped || len(r.left) > maxBacklog/2 {
		n = max(len(r.left), len(r.right))
		r.left = append(r.left, make([]media.Samples, n-len(r.left))...)
		r.right = append(r.right, make([]media.Samples, n-len(r.right))...)
	}
	for i := range n {
		for j := range media.FrameSamples {
			pcm = binary.LittleEndian.AppendUint16(pcm, uint16(r.left[i][j]))
			pcm = binary.LittleEndian.AppendUint16(pcm, uint16(r.right[i][j]))
		}
	}
	r.left = append(r.left[:0], r.left[n:]...)
	r.right = append(r.right[:0], r.right[n:]...)
	return pcm, r.stopped, err
}

// writeTo writes the recording to a file until it is closed. It updates the header each second, so that the file can be
// played even if the process is killed.
func (r *Recording) writeTo(path string, makeRoom func(size int64) error) (err error) {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	var size int64
	for {
		select {
		case <-time.After(time.Second):
		case <-r.closed:
		}
		pcm, last, stalled := r.takePCM()
		if err := makeRoom(int64(audio.HeaderSize + len(pcm))); err != nil {
			if size == 0 {
				_ = os.Remove(path) // an empty file would be taken for a recording
			}
			return err
		}
		_, dataErr := file.WriteAt(pcm, audio.HeaderSize+size)
		size += int64(len(pcm))
		_, headerErr := file.WriteAt(audio.Header(2, size), 0)
		if err := errors.Join(stalled, dataErr, headerErr); err != nil || last {
			return err
		}
	}
}
