package database

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// Cursor is a position in a list that is sorted newest first. The zero value is the start of the list.
type Cursor struct {
	Time int64  // since 1970: in milliseconds for calls, and in microseconds for audit entries
	ID   string // orders the items of one time
}

// Compare returns a negative number if c comes before other in the list, and so is the newer.
func (c Cursor) Compare(other Cursor) int {
	return cmp.Or(cmp.Compare(other.Time, c.Time), cmp.Compare(other.ID, c.ID))
}

func (c Cursor) String() string { return fmt.Sprint(c.Time, "-", c.ID) }

// MarshalText implements encoding.TextMarshaler.
func (c Cursor) MarshalText() ([]byte, error) { return []byte(c.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (c *Cursor) UnmarshalText(text []byte) (err error) {
	started, id, _ := strings.Cut(string(text), "-")
	c.Time, err = strconv.ParseInt(started, 10, 64)
	if err != nil || id == "" {
		return errors.New("is not the next of an earlier page")
	}
	c.ID = id
	return nil
}
