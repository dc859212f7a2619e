package rtt

import (
	"slices"
	"strings"
	"time"

	"example.com/psap-sip/internal/call/transcript"
	"example.com/psap-sip/internal/event"
)

// These times decide when a typist must give up the open line to another typist who waits.
// They are far shorter than those of RFC 9071, because a few seconds matter in an emergency.
const (
	pauseAfterWord = time.Second     // A typist who pauses for so long after a word has finished.
	pauseInWord    = 3 * time.Second // A typist who pauses for so long has finished, even in what may be the middle of a word.
	longWait       = 4 * time.Second // After so long a wait, the open line ends with its present word.
	maxWait        = 7 * time.Second // After so long a wait, the open line ends at once.
)

// screen makes one reader's stream out of the text of all other typists. Its methods return the text to send.
//
// At first it passes text on as it is. Once it is shared, the typists take turns, as RFC 9071 describes for endpoints
// that are unaware of multiparty text. One typist has the open line, and the text of the others waits.
// Every line begins with its typist's name. The zero value is ready for use.
type screen struct {
	isShared bool
	feeds    []*feed
	queue    []*feed // The feeds that have waiting text, in the order in which they began to wait.
	open     *feed   // The feed that has the last line, or nil if the last line has ended.
	erasable int     // How many characters at the end of the open feed's history are on the open line, and may be erased there.
	out      strings.Builder
}

// share lets several typists write to the screen. It cannot be undone, because a backspace must never reach the lines of the others.
func (s *screen) share() { s.isShared = true }

// write takes a typist's text as it has arrived.
func (s *screen) write(now time.Time, from *typist, text string) string {
	f := s.feedOf(from)
	plain := f.cleaner.Clean(text)
	if !s.isShared {
		s.follow(now, f, plain)
		return text
	}
	if plain == "" {
		return ""
	}
	f.typedAt = now
	if f == s.open {
		plain = s.continueLine(now, plain)
	}
	s.enqueue(now, f, plain)
	return s.advance(now)
}

// advance gives the line to each waiting typist whose turn has come.
func (s *screen) advance(now time.Time) string {
	for len(s.queue) > 0 && s.mayInterrupt(now) {
		if f := s.open; f != nil {
			f.wasCutOff = f.history.endsInWord() && now.Sub(f.typedAt) < pauseInWord
		}
		s.endLine()
		next := s.queue[0]
		s.queue = s.queue[1:]
		s.show(next, next.takeWaiting())
	}
	s.feeds = slices.DeleteFunc(s.feeds, func(f *feed) bool { return f.typist.hasLeft && f.waiting == "" })
	text := s.out.String()
	s.out.Reset()
	return text
}

func (s *screen) feedOf(t *typist) *feed {
	for _, f := range s.feeds {
		if f.typist == t {
			return f
		}
	}
	f := &feed{typist: t}
	s.feeds = append(s.feeds, f)
	return f
}

// follow notes what a screen that is not shared yet has shown.
func (s *screen) follow(now time.Time, f *feed, plain string) {
	f.typedAt = now
	for _, r := range plain {
		if r == '\b' {
			f.history.erase()
		} else {
			f.history.add(r)
		}
	}
	s.open = nil
	s.erasable = len(f.history.lastLine())
	if s.erasable > 0 {
		s.open = f
	}
}

// continueLine shows new text of the typist who has the open line, and returns the part that must wait for another turn.
func (s *screen) continueLine(now time.Time, plain string) (rest string) {
	end := len(plain)
	if len(s.queue) > 0 {
		if i := strings.IndexByte(plain, '\n'); i >= 0 {
			end = i + 1
		} else if i := strings.LastIndexByte(plain, ' '); i >= 0 && now.Sub(s.queue[0].waitingSince) >= longWait {
			end = i + 1
		}
	}
	s.show(s.open, event.ApplyBackspaces(plain[:end]))
	return plain[end:]
}

// enqueue lets a feed's text wait for its turn. A feed whose backspaces have erased all its waiting text leaves the queue.
func (s *screen) enqueue(now time.Time, f *feed, plain string) {
	wasWaiting := f.waiting != ""
	f.addWaiting(plain)
	switch {
	case f.waiting == "":
		s.queue = slices.DeleteFunc(s.queue, func(other *feed) bool { return other == f })
	case !wasWaiting:
		f.waitingSince = now
		s.queue = append(s.queue, f)
	}
}

// mayInterrupt reports whether the open line must end now, for the sake of a typist who waits.
func (s *screen) mayInterrupt(now time.Time) bool {
	if s.open == nil || s.open.typist.hasLeft || slices.ContainsFunc(s.queue, (*feed).isFull) {
		return true
	}
	paused := now.Sub(s.open.typedAt)
	waited := now.Sub(s.queue[0].waitingSince)
	if s.open.history.endsInWord() {
		return paused >= pauseInWord || waited >= maxWait
	}
	return paused >= pauseAfterWord || waited >= longWait
}

// show puts text on the screen. The open line, if there is one, is the feed's. All backspaces are at the front of the text.
func (s *screen) show(f *feed, text string) {
	added := strings.TrimLeft(text, "\b")
	s.erase(f, len(text)-len(added))
	for _, r := range added {
		switch {
		case r == '\n':
			s.endLine()
		case s.open != nil:
			s.put(r)
		case !isBlank(r):
			s.beginLine(f, "", f.cutOffWord())
			s.erasable = 0 // The repeated letters are on an earlier line too, so a correction of them must be marked.
			s.put(r)
		}
		f.history.add(r)
	}
}

// erase carries out a feed's backspaces. They cannot reach an earlier line, because other lines may follow that line.
// The end of the corrected text is then shown again on a new line, after an asterisk.
func (s *screen) erase(f *feed, backspaces int) {
	reachesEarlierLine := false
	for range backspaces {
		switch {
		case !f.history.erase():
		case s.erasable > 0:
			s.erasable--
			s.out.WriteByte('\b')
		default:
			reachesEarlierLine = true
		}
	}
	if reachesEarlierLine {
		s.endLine()
		s.beginLine(f, "*", f.history.lastWords())
	}
}

// beginLine gives a feed a new line. The line begins with the typist's name, a mark, and repeated text from the end of the feed's history.
func (s *screen) beginLine(f *feed, mark string, repeated []rune) {
	s.open = f
	f.wasCutOff = false
	s.out.WriteString("[" + f.typist.name + "] " + mark)
	for _, r := range repeated {
		s.put(r)
	}
}

func (s *screen) put(r rune) {
	s.out.WriteRune(r)
	s.erasable++
}

func (s *screen) endLine() {
	if s.open != nil {
		s.out.WriteString(transcript.ToWire("\n"))
	}
	s.open = nil
	s.erasable = 0
}
