// Package recording writes calls to stereo WAV files: what the vehicle sent
// on the left, sample for sample, and what it was sent on the right.
package recording

import (
	"encoding/binary"
	"errors"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"time"

	"example.com/psap-sip/internal/audio"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/media"
)

const (
	perSecond = int(time.Second / media.FrameDuration)
	// maxLag is how far the uplink may fall behind before silence stands in for it.
	maxLag = 2 * perSecond
	// maxBacklog is how much waits for a stalled disk before the recording ends.
	maxBacklog = 60 * perSecond
)

// Folder holds the recordings. A nil folder records nothing.
type Folder struct {
	Path string
	Log  *slog.Logger

	writing sync.WaitGroup
}

func (f *Folder) file(id event.CallID) string {
	return filepath.Join(f.Path, filepath.Base(string(id))+".wav")
}

// Open returns a call's recording.
func (f *Folder) Open(id event.CallID) (*os.File, error) {
	if f == nil {
		return nil, fs.ErrNotExist
	}
	return os.Open(f.file(id))
}

// Has reports whether a call has a recording here.
func (f *Folder) Has(id event.CallID) bool {
	file, err := f.Open(id)
	if err == nil {
		_ = file.Close()
	}
	return err == nil
}

// Expire removes the recordings that were last written before a time.
func (f *Folder) Expire(before time.Time) error {
	if f == nil {
		return nil
	}
	entries, err := os.ReadDir(f.Path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	for _, entry := range entries {
		name := entry.Name()
		ours := filepath.Ext(name) == ".wav" && len(name) == len(event.NewID[string]()+".wav")
		if info, statErr := entry.Info(); ours && statErr == nil && info.ModTime().Before(before) {
			err = errors.Join(err, os.Remove(filepath.Join(f.Path, name)))
		}
	}
	return err
}

// Wait returns when all tapes are closed and written.
func (f *Folder) Wait() {
	if f != nil {
		f.writing.Wait()
	}
}

// Tape is one recording. Its methods never block, and do nothing on a nil tape.
type Tape struct {
	mu          sync.Mutex
	left, right []media.Samples
	padded      int // frames of silence that stand in for uplink still to come
	stopped     bool
	closed      chan struct{}
}

// Record begins a call's recording.
func (f *Folder) Record(id event.CallID) *Tape {
	if f == nil {
		return nil
	}
	t := &Tape{closed: make(chan struct{})}
	f.writing.Go(func() {
		if err := t.writeTo(f.file(id)); err != nil {
			t.Close()
			f.Log.Error("cannot record a call", "call", id, "error", err)
		}
	})
	return t
}

// Uplink takes a frame from the vehicle.
func (t *Tape) Uplink(f *media.Frame) {
	if t == nil {
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if f.Gap && t.padded > 0 {
		t.padded--
	} else if !t.stopped && len(t.left) < maxBacklog {
		t.left = append(t.left, f.Samples)
	}
}

// Downlink takes a frame that went to the vehicle.
func (t *Tape) Downlink(s *media.Samples) {
	if t == nil {
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.stopped || len(t.right) == maxBacklog {
		return
	}
	if t.right = append(t.right, *s); len(t.right) > len(t.left)+maxLag {
		t.left = append(t.left, media.Samples{})
		t.padded++
	}
}

// Close ends the recording.
func (t *Tape) Close() {
	if t == nil {
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if !t.stopped {
		t.stopped = true
		close(t.closed)
	}
}

// take returns the frames that both sides have, interleaved, and at the end the rest too.
func (t *Tape) take() (pcm []byte, last bool, err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if len(t.right) == maxBacklog {
		err = errors.New("the disk stalled for a minute")
	}
	n := min(len(t.left), len(t.right))
	if t.stopped || len(t.left) > maxBacklog/2 {
		n = max(len(t.left), len(t.right))
		t.left, t.right = append(t.left, make([]media.Samples, n-len(t.left))...), append(t.right, make([]media.Samples, n-len(t.right))...)
	}
	for i := range n {
		for j := range media.FrameSamples {
			pcm = binary.LittleEndian.AppendUint16(pcm, uint16(t.left[i][j]))
			pcm = binary.LittleEndian.AppendUint16(pcm, uint16(t.right[i][j]))
		}
	}
	t.left, t.right = append(t.left[:0], t.left[n:]...), append(t.right[:0], t.right[n:]...)
	return pcm, t.stopped, err
}

// writeTo keeps the file playable after every second, as the process may be killed.
func (t *Tape) writeTo(path string) (err error) {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	for size := int64(0); ; {
		select {
		case <-time.After(time.Second):
		case <-t.closed:
		}
		pcm, last, stalled := t.take()
		_, dataErr := file.WriteAt(pcm, audio.HeaderSize+size)
		size += int64(len(pcm))
		_, headerErr := file.WriteAt(audio.Header(2, size), 0)
		if err := errors.Join(stalled, dataErr, headerErr); err != nil || last {
			return err
		}
	}
}
