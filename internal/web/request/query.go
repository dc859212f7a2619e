// Package request reads a request's path, parameters and body, and names what is wrong with them.
package request

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/audit"
	"example.com/psap-sip/internal/records/calls"
	"example.com/psap-sip/internal/web/response"
)

// Limits on a list.
const (
	DefaultLimit = 50
	MaxLimit     = 500
	maxSearch    = 256
)

// eachParameter calls visit for each query parameter that has a value. It rejects a parameter that it cannot read,
// because a result that silently ignores a filter would look like a real answer.
func eachParameter(r *http.Request, visit func(key, value string) error) error {
	values, err := url.ParseQuery(r.URL.RawQuery)
	if err != nil {
		return response.BadRequest(fmt.Sprintf("the query cannot be read: %v; write %% as %%25, and ; as %%3B", err))
	}
	for _, key := range slices.Sorted(maps.Keys(values)) {
		value := values.Get(key)
		isGarbled := !utf8.ValidString(value) || strings.ContainsFunc(value, unicode.IsControl)
		switch {
		case len(slices.Compact(values[key])) > 1:
			return response.BadRequest(fmt.Sprintf("%.40s: is given more than once", key))
		case len(value) > maxSearch || isGarbled:
			return response.BadRequest(fmt.Sprintf("%.40s: is not text of up to %d bytes", key, maxSearch))
		case value == "":
		default:
			if err := visit(key, value); err != nil {
				return response.BadRequest(fmt.Sprintf("%.40s: %q %v", key, value, err))
			}
		}
	}
	return nil
}

// Query returns the calls that a request selects.
func Query(r *http.Request) (q calls.Query, err error) {
	q.Limit = DefaultLimit
	err = eachParameter(r, func(key, value string) error { return setParameter(&q, key, value) })
	if err == nil && q.Trunk != "" && q.Ref == "" {
		err = response.BadRequest("trunk: can be used only together with ref")
	}
	return q, err
}

// Period returns the times between which a request counts calls.
func Period(r *http.Request) (from, to time.Time, err error) {
	var q calls.Query
	err = eachParameter(r, func(key, value string) error {
		if key != "from" && key != "to" {
			return response.BadRequest("is given for an unknown parameter; the known ones are from and to")
		}
		return setParameter(&q, key, value)
	})
	if err == nil && !q.To.IsZero() && !q.From.Before(q.To) {
		err = response.BadRequest("to: is not after from")
	}
	return q.From, q.To, err
}

func parseLimit(text string) (int, error) {
	limit, err := strconv.Atoi(text)
	if err != nil || limit < 1 || limit > MaxLimit {
		return 0, response.BadRequest(fmt.Sprint("is not a number from 1 to ", MaxLimit))
	}
	return limit, nil
}

func setParameter(q *calls.Query, key, value string) (err error) {
	switch key {
	case "q":
		q.Text = value
	case "number":
		q.Number = value
	case "vin":
		q.VIN = value
	case "ref":
		q.Ref = value
	case "trunk":
		q.Trunk = value
	case "incident":
		q.Incident = event.CallID(value)
	case "from":
		q.From, err = ParseTime(value, 0)
	case "to":
		q.To, err = ParseTime(value, 1)
	case "cursor":
		err = q.After.UnmarshalText([]byte(value))
	case "only":
		q.Live = value == "live"
		q.Flagged = value == "needs_call_back"
		if !q.Live && !q.Flagged {
			err = response.BadRequest("is neither live nor needs_call_back")
		}
	case "limit":
		q.Limit, err = parseLimit(value)
	default:
		err = response.BadRequest("is given for an unknown parameter; the known ones are q, number, vin, ref, trunk, incident, from, to, only, limit and cursor")
	}
	return err
}

// ParseTime parses an RFC 3339 time, or a date in the server's time zone.
// It adds days to a date, so that the end of a range can include that whole date.
func ParseTime(text string, days int) (time.Time, error) {
	if date, err := time.ParseInLocation(time.DateOnly, text, time.Local); err == nil {
		return date.AddDate(0, 0, days), nil
	}
	t, err := time.Parse(time.RFC3339, strings.ReplaceAll(text, " ", "+")) // a + that was not escaped
	if err != nil {
		return t, response.BadRequest("is not a time like 2026-01-25T22:45:31Z or a date like 2026-01-25")
	}
	return t, nil
}

// CallID returns the ID in the path. It escapes characters that no ID has, and that a database might reject.
func CallID(r *http.Request) event.CallID {
	return event.CallID(url.PathEscape(r.PathValue("id")))
}

// Body decodes a request's JSON body, if there is a body. expected describes the right form, for the error message.
func Body[T any](r *http.Request, into *T, expected string) error {
	body, err := io.ReadAll(r.Body)
	text := strings.TrimSpace(strings.TrimPrefix(string(body), "\uFEFF"))
	if err != nil || text == "" {
		return err
	}
	err = json.Unmarshal([]byte(text), into)
	if syntax, isMalformed := errors.AsType[*json.SyntaxError](err); isMalformed {
		return response.BadRequest(fmt.Sprintf("the body must be %s; it is not valid JSON at byte %d", expected, syntax.Offset))
	}
	if isExplained := response.StatusOf(err) == http.StatusBadRequest; err != nil && !isExplained {
		return response.BadRequest("the body must be " + expected)
	}
	return err
}

// Criteria returns the names of the parameters that select particular calls.
// The audit trail records a request that has any of them as a search.
func Criteria(values url.Values) []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(values)), func(key string) bool {
		return values.Get(key) == "" || !slices.Contains([]string{"q", "number", "vin", "ref", "incident", "from", "to"}, key)
	})
}

// AuditQuery returns the part of the audit trail that a request selects.
func AuditQuery(r *http.Request) (q audit.Query, err error) {
	q.Limit = DefaultLimit
	err = eachParameter(r, func(key, value string) (err error) {
		switch key {
		case "call":
			q.Call = event.CallID(strings.TrimSpace(value))
		case "name":
			q.Name = value
		case "cursor":
			err = q.After.UnmarshalText([]byte(value))
		case "limit":
			q.Limit, err = parseLimit(value)
		default:
			err = response.BadRequest("is given for an unknown parameter; the known ones are call, name, limit and cursor")
		}
		return err
	})
	return q, err
}
