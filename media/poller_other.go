//go:build !linux

package media

import (
	"context"
	"errors"
)

// A Poller waits for the packets of many streams on one goroutine. It is implemented only on Linux.
type Poller struct{}

// NewPoller returns [errors.ErrUnsupported] on this system.
func NewPoller() (*Poller, error) { return nil, errors.ErrUnsupported }

// Run returns at once on this system.
func (*Poller) Run(context.Context) {}

func (*Poller) add(int, func()) bool { return false }

func (*Poller) remove(int) {}
