package audio

import (
	"slices"
	"strings"
	"testing"

	"example.com/psap-sip/internal/test/testenv"
)

func wav(channels uint16, samples []int16) string {
	return string(Header(channels, int64(2*len(samples)))) + string(PCM(samples))
}

func TestAnAnnouncementHasAllItsChannels(t *testing.T) {
	a, err := LoadAnnouncement(testenv.WriteFile(t, t.TempDir(), "a.wav", wav(2, slices.Repeat([]int16{0, 8000}, 8000))))
	testenv.Check(t, err)
	if len(a) != 50 || a[49][159] != 4000 {
		t.Errorf("got %d frames, which end in %d, want 50 and 4000", len(a), a[len(a)-1][159])
	}
}

func TestAnnouncementsThatCannotBePlayed(t *testing.T) {
	folder := t.TempDir()
	speech := wav(1, []int16{9000, -9000})
	for path, want := range map[string]string{
		folder:               "is not a file",
		folder + "/none.wav": "no such file",
		testenv.WriteFile(t, folder, "mp3.wav", "ID3\x03"):                                      "is not a WAV file",
		testenv.WriteFile(t, folder, "nothing.wav", ""):                                         "is not a WAV file",
		testenv.WriteFile(t, folder, "cut.wav", speech[:30]):                                    "cut short",
		testenv.WriteFile(t, folder, "gsm.wav", speech[:20]+"\x31"+speech[21:]):                 "GSM in WAV",
		testenv.WriteFile(t, folder, "empty.wav", wav(1, nil)):                                  "empty or silent",
		testenv.WriteFile(t, folder, "silent.wav", wav(1, make([]int16, 8000))):                 "empty or silent",
		testenv.WriteFile(t, folder, "long.wav", wav(1, slices.Repeat([]int16{9000}, 61*8000))): "longer than 60 s",
	} {
		_, err := LoadAnnouncement(path)
		if err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), path) {
			t.Errorf("%s: got %v, want an error with the path and %q", path, err, want)
		}
	}
}
