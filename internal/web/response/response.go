// Package response writes JSON replies, and gives each error its HTTP status.
package response

import (
	"encoding/json"
	"errors"
	"net/http"

	"example.com/psap-sip/internal/cluster"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/calls"
	"example.com/psap-sip/internal/records/database"
)

// statusError is an error with its HTTP status.
type statusError struct {
	status int
	text   string
}

func (f statusError) Error() string { return f.text }

// BadRequest returns an error that is sent with status 400.
func BadRequest(text string) error { return statusError{http.StatusBadRequest, text} }

// StatusOf returns an error's HTTP status.
func StatusOf(err error) int {
	var f statusError
	var conflict event.Refusal
	var tooLarge *http.MaxBytesError
	switch {
	case errors.As(err, &tooLarge):
		return http.StatusRequestEntityTooLarge
	case errors.As(err, &f):
		return f.status
	case errors.As(err, &conflict):
		return http.StatusConflict
	case errors.Is(err, calls.ErrNotFound):
		return http.StatusNotFound
	case errors.Is(err, database.ErrUnavailable), errors.Is(err, cluster.ErrNoReply):
		return http.StatusServiceUnavailable
	}
	return http.StatusInternalServerError
}

// JSON writes a whole reply.
func JSON[T any](w http.ResponseWriter, status int, body T) error {
	data, err := json.Marshal(body)
	if err == nil {
		w.Header().Set("Content-Type", "application/json")
		w.WriteHeader(status)
		_, _ = w.Write(append(data, '\n')) // a client that has gone needs no error
	}
	return err
}

// ErrorAsJSON replaces the plain text of the mux's own 404 and 405 responses with our JSON error.
type ErrorAsJSON struct{ http.ResponseWriter }

// WriteHeader writes the whole reply.
func (w ErrorAsJSON) WriteHeader(status int) {
	text := "there is no such route; /v1/openapi.yaml lists them"
	if status == http.StatusMethodNotAllowed {
		text = "this route takes only " + w.Header().Get("Allow")
	}
	Error(w.ResponseWriter, status, text)
}

func (ErrorAsJSON) Write(text []byte) (int, error) { return len(text), nil }

// Error writes an error in the JSON form that all routes use.
func Error(w http.ResponseWriter, status int, text string) {
	_ = JSON(w, status, struct {
		Error string `json:"error"`
	}{text})
}

// WithStatus returns an error that is sent with the given status.
func WithStatus(status int, text string) error { return statusError{status, text} }
