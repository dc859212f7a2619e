package serial

import (
	"context"
	"errors"
	"slices"
	"testing"
	"testing/synctest"
)

func TestQueueKeepsOrderAndSurvivesAPanic(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q := Queue{Recover: func() { _ = recover() }}
		var log Log[int]
		var want []int
		for i := range 1000 {
			want = append(want, i)
			q.Do(func() {
				log.Add(i)
				if i == 500 {
					panic(i)
				}
			})
		}
		if _, err := log.Await(t.Context(), func(i int) bool { return i == 999 }); err != nil {
			t.Fatal(err)
		}
		if got := log.All(); !slices.Equal(got, want) {
			t.Errorf("got %v, want 0 to 999 in order", got)
		}
	})
}

func TestAwaitEndsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := new(Log[int]).Await(ctx, nil); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v, want %v", err, context.Canceled)
	}
}
