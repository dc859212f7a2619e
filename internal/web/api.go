package web

import (
	"cmp"
	"encoding/json"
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
	"example.com/psap-sip/internal/store"
)

// Limits on a list.
const (
	defaultLimit = 50
	maxLimit     = 500
	maxSearch    = 256
)

// parseQuery refuses unknown parameters: a misspelt filter must not pass for an answer.
func parseQuery(values url.Values) (q store.Query, err error) {
	q.Limit = defaultLimit
	for _, key := range slices.Sorted(maps.Keys(values)) {
		value := values.Get(key)
		if len(value) > maxSearch || !utf8.ValidString(value) || strings.ContainsFunc(value, unicode.IsControl) {
			return q, badRequest(fmt.Sprintf("%s: is not text of up to %d characters", key, maxSearch))
		}
		if value != "" {
			if err := setParameter(&q, key, value); err != nil {
				return q, badRequest(fmt.Sprintf("%s: %q %v", key, value, err))
			}
		}
	}
	return q, nil
}

func setParameter(q *store.Query, key, value string) (err error) {
	switch key {
	case "q":
		q.Text = value
	case "number":
		q.Number = value
	case "vin":
		q.VIN = value
	case "ref":
		q.Ref = value
	case "incident":
		q.Incident = event.CallID(value)
	case "from":
		q.From, err = parseTime(value, 0)
	case "to":
		q.To, err = parseTime(value, 1)
	case "cursor":
		err = q.After.UnmarshalText([]byte(value))
	case "only":
		if q.Live, q.Flagged = value == "live", value == "needs_call_back"; !q.Live && !q.Flagged {
			err = badRequest("is neither live nor needs_call_back")
		}
	case "limit":
		if q.Limit, err = strconv.Atoi(value); err != nil || q.Limit < 1 || q.Limit > maxLimit {
			err = badRequest(fmt.Sprint("is not a number from 1 to ", maxLimit))
		}
	default:
		err = badRequest("is given for an unknown parameter; the known ones are q, number, vin, ref, incident, from, to, only, limit and cursor")
	}
	return err
}

// parseTime also takes a date, in the server's zone, and adds days to that so that a range can include it.
func parseTime(text string, days int) (time.Time, error) {
	if date, err := time.ParseInLocation(time.DateOnly, text, time.Local); err == nil {
		return date.AddDate(0, 0, days), nil
	}
	t, err := time.Parse(time.RFC3339, strings.ReplaceAll(text, " ", "+")) // a + that was not escaped
	if err != nil {
		return t, badRequest("is not a time like 2026-01-25T22:45:31Z or a date like 2026-01-25")
	}
	return t, nil
}

func (s *site) list(w http.ResponseWriter, r *http.Request, _ principal) error {
	q, err := parseQuery(r.URL.Query())
	if err != nil {
		return err
	}
	if q.Ref == "" && r.URL.Query().Has("ref") { // a dialplan's variable that is not set must not find another caller's MSD
		return badRequest("ref: is empty")
	}
	page := s.Store.Calls(r.Context(), q)
	if q.Ref != "" && (q.Limit == 1 || !r.URL.Query().Has("limit")) {
		page = fitForDialplan(page)
	}
	return reply(w, http.StatusOK, page)
}

// callID returns the id in the path, without what no id has and no database would take.
func callID(r *http.Request) event.CallID {
	return event.CallID(url.PathEscape(r.PathValue("id")))
}

func (s *site) detail(w http.ResponseWriter, r *http.Request, _ principal) error {
	d, err := s.Store.Call(r.Context(), callID(r))
	if err != nil {
		return err
	}
	return reply(w, http.StatusOK, d)
}

func (s *site) recording(w http.ResponseWriter, r *http.Request, _ principal) error {
	file, err := s.Recordings.Open(callID(r))
	if err != nil {
		return failure{http.StatusNotFound, "this node has no recording of the call"}
	}
	defer file.Close()
	w.Header().Set("Content-Type", "audio/wav")
	http.ServeContent(w, r, "", time.Time{}, file)
	return nil
}

// accepted says that an action has begun. Events tell how it ends.
func accepted(w http.ResponseWriter, id event.CallID, err error) error {
	if err != nil {
		return err
	}
	return reply(w, http.StatusAccepted, struct {
		Call event.CallID `json:"call"`
	}{id})
}

func (s *site) order(action event.Action) handler {
	return func(w http.ResponseWriter, r *http.Request, who principal) error {
		return accepted(w, callID(r), s.Desk.Do(r.Context(), event.Order{Call: callID(r), Action: action, By: who.Name}))
	}
}

func (s *site) modem(w http.ResponseWriter, r *http.Request, who principal) error {
	body, err := io.ReadAll(r.Body)
	if err != nil {
		return err
	}
	var request struct {
		Command event.Action `json:"command"`
	}
	err = json.Unmarshal([]byte(strings.TrimPrefix(string(body), "\uFEFF")), &request)
	if err != nil || !slices.Contains([]event.Action{event.Activate, event.Deactivate, event.Start, event.Stop}, request.Command) {
		return badRequest(`the body must be {"command": "activate"}, or deactivate, start or stop`)
	}
	return s.order(request.Command)(w, r, who)
}

func (s *site) callBack(w http.ResponseWriter, r *http.Request, who principal) error {
	id, err := s.Desk.CallBack(r.Context(), callID(r), who.Name)
	return accepted(w, id, err)
}

func (s *site) handled(w http.ResponseWriter, r *http.Request, who principal) error {
	return accepted(w, callID(r), s.Desk.Handled(r.Context(), callID(r), who.Name))
}

// events streams server-sent events, for as long as the reader's credentials hold.
func (s *site) events(w http.ResponseWriter, r *http.Request, who principal) error {
	const keepAlive, writeTimeout = 10 * time.Second, 30 * time.Second
	after := store.Now
	if last := cmp.Or(r.Header.Get("Last-Event-ID"), r.URL.Query().Get("after")); last != "" {
		n, err := strconv.ParseUint(last, 10, 63)
		if after = store.Position(n); err != nil {
			return badRequest("Last-Event-ID is not the id of an earlier event")
		}
	}
	feed, control := s.Store.Follow(r.Context(), after), http.NewResponseController(w)
	w.Header().Set("Content-Type", "text/event-stream")
	w.Header().Set("X-Accel-Buffering", "no")
	items := []store.Item{{Position: feed.Position()}}
	for written := (time.Time{}); r.Context().Err() == nil && r.Method == http.MethodGet; items = feed.Next(r.Context()) {
		if _, err := s.gate.admit(r, who.Role); err != nil {
			break
		}
		if len(items) == 0 && time.Since(written) < keepAlive {
			continue
		}
		written = time.Now()
		_ = control.SetWriteDeadline(written.Add(writeTimeout))
		if writeItems(w, items); control.Flush() != nil {
			break
		}
	}
	return nil
}

func writeItems(w io.Writer, items []store.Item) {
	if len(items) == 0 {
		fmt.Fprint(w, ": alive\n\n")
	}
	for _, item := range items {
		if item.Position > 0 || item.Position == 0 && item.ID == "" {
			fmt.Fprintf(w, "id: %d\n", item.Position)
		}
		if item.JSON != "" {
			fmt.Fprintf(w, "data: %s\n", item.JSON)
		}
		fmt.Fprint(w, "\n")
	}
}
