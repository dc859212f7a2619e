package api

import (
	"cmp"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"time"

	"example.com/psap-sip/internal/records/audit"
	"example.com/psap-sip/internal/records/journal"
	"example.com/psap-sip/internal/web/access"
	"example.com/psap-sip/internal/web/response"
)

// events streams server-sent events, for as long as the client's credentials are valid.
func (h *Handlers) events(w http.ResponseWriter, r *http.Request, who access.Principal) error {
	const (
		keepAlive    = 10 * time.Second
		writeTimeout = 30 * time.Second
	)
	after := journal.Latest
	if last := cmp.Or(r.Header.Get("Last-Event-ID"), r.URL.Query().Get("after")); last != "" {
		n, err := strconv.ParseUint(last, 10, 63)
		after = journal.Position(n)
		if err != nil {
			return response.BadRequest("Last-Event-ID is not the id of an earlier event")
		}
	}
	h.Auditor.RecordOnce(r, who, audit.Followed, "")
	feed := h.Journal.Follow(r.Context(), after)
	control := http.NewResponseController(w)
	w.Header().Set("Content-Type", "text/event-stream")
	w.Header().Set("X-Accel-Buffering", "no")
	items := []journal.Item{{Position: feed.Position()}}
	var written time.Time
	for r.Context().Err() == nil && r.Method == http.MethodGet { // a HEAD request gets only the headers
		if _, err := h.Gate.Admit(r, who.Role); err != nil {
			break
		}
		if len(items) > 0 || time.Since(written) >= keepAlive {
			written = time.Now()
			_ = control.SetWriteDeadline(written.Add(writeTimeout))
			writeItems(w, items)
			if control.Flush() != nil {
				break
			}
		}
		items = feed.Next(r.Context())
	}
	return nil
}

func writeItems(w io.Writer, items []journal.Item) {
	if len(items) == 0 {
		fmt.Fprint(w, ": alive\n\n")
	}
	for _, item := range items {
		// An event that is not in the database yet has no position. The stream's first item has a position and no event.
		startsEmptyFeed := item.Position == 0 && item.ID == ""
		if item.Position > 0 || startsEmptyFeed {
			fmt.Fprintf(w, "id: %d\n", item.Position)
		}
		if item.JSON != "" {
			fmt.Fprintf(w, "data: %s\n", item.JSON)
		}
		fmt.Fprint(w, "\n")
	}
}
