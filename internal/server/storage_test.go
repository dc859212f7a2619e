package server

import (
	"slices"
	"testing"
	"testing/synctest"

	"example.com/psap-sip/internal/config"
)

func TestADiskThatHangsDoesNotHoldUpTheCheckBeforeAStart(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		hang := func(string) error {
			<-t.Context().Done()
			return nil
		}
		got := StorageProblems(config.Store{URL: "psap.db"}, hang)
		if want := []string{"store: a disk has not responded within 3s"}; !slices.Equal(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	})
}
