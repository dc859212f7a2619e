//go:build !linux

package media

import (
	"context"
	"errors"
)

// Poller waits for the packets of many streams on one goroutine. Only Linux has one.
type Poller struct{}

// NewPoller fails here.
func NewPoller() (*Poller, error) { return nil, errors.ErrUnsupported }

// Run serves the streams until the context ends.
func (*Poller) Run(context.Context) {}

func (*Poller) add(int, func()) bool { return false }

func (*Poller) remove(int) {}
