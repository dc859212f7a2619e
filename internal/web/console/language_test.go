package console

import (
	"fmt"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"go.yaml.in/yaml/v3"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/msd"
)

// placeholders returns the placeholders of each key in a language's file.
func placeholders(t *testing.T, code string) map[string]string {
	data, err := files.ReadFile("locales/" + code + ".yaml")
	testenv.Check(t, err)
	var texts map[string]yaml.Node
	testenv.Check(t, yaml.Unmarshal(data, &texts))
	all := map[string]string{}
	for key, node := range texts {
		text := node.Value
		for _, form := range node.Content {
			text += form.Value
		}
		if text == "" {
			t.Errorf("%s: %s is empty", code, key)
		}
		found := regexp.MustCompile(`{{.*?}}`).FindAllString(text, -1)
		all[key] = fmt.Sprint(slices.Compact(slices.Sorted(slices.Values(found))))
	}
	return all
}

func TestEachLanguageHasEveryStringWithItsPlaceholders(t *testing.T) {
	english := placeholders(t, "en")
	for _, l := range locales {
		own := placeholders(t, l.Code)
		for _, key := range slices.Concat(locales[0].keys, l.keys) {
			if own[key] != english[key] {
				t.Errorf("%s, %s: has %q, and English %q", l.Code, key, own[key], english[key])
			}
		}
		for _, d := range []time.Duration{time.Minute, 2 * time.Minute, 5 * time.Hour, 22 * time.Hour, 72 * time.Hour} {
			if l.duration(d) == "" {
				t.Errorf("%s has no plural for %v", l.Code, d)
			}
		}
	}
}

// keysIn returns the submatches of a pattern in some files of this package.
func keysIn(t *testing.T, glob, pattern, prefix string) (keys []string) {
	names, _ := filepath.Glob(glob)
	for _, name := range names {
		source, err := os.ReadFile(name)
		testenv.Check(t, err)
		for _, m := range regexp.MustCompile(pattern).FindAllStringSubmatch(string(source), -1) {
			if !strings.HasSuffix(name, "_test.go") && !strings.HasSuffix(m[1], ".html") {
				keys = append(keys, prefix+m[1])
			}
		}
	}
	if keys == nil {
		t.Errorf("%s has no %s", glob, pattern)
	}
	return keys
}

func TestEveryStringThatIsUsedExists(t *testing.T) {
	used := slices.Concat(
		keysIn(t, "templates/*", `translate "([^"]+)"`, ""),
		keysIn(t, "*.go", `"([a-z]+\.[a-z_]+)"`, ""),
		keysIn(t, "static/*.js", `translate\([^()]*?"(\w+)"[,)]`, "script."),
		keysIn(t, "../../event/event.go", `Reason = "(\w+)"`, "reason."),
		keysIn(t, "../../event/event.go", `Kind = "(\w+)"`, "kind."),
		keysIn(t, "../../event/status.go", `State = "(\w+)"`, "state."),
		keysIn(t, "../../event/party.go", `PartyState = "(\w+)"`, "party."),
		keysIn(t, "../../call/conference.go", `Refusal = "(.+)"`, "refusal."),
		keysIn(t, "../../call/conference/*.go", `Refusal = "(.+)"`, "refusal."),
		keysIn(t, "offer.go", `offerCause = "(\w+)"`, "offer."),
		keysIn(t, "../../../sip/event.go", `Cause = "(\w+)"`, "reason."),
		keysIn(t, "../../../pushpull/pushpull.go", `Reason = "(\w+)"`, "reason."),
		keysIn(t, "../../../msd/vehicle.go", `\n\t\treturn "([a-z -]+)"`, "category."),
	)
	for _, kind := range event.Types {
		used = append(used, "event."+string(kind))
	}
	for _, outcome := range event.Outcomes {
		used = append(used, "outcome."+string(outcome))
	}
	for _, fuel := range (^msd.Propulsion(0)).Names() {
		used = append(used, "fuel."+fuel)
	}
	for _, key := range used {
		if !locales[0].hasKey(key) {
			t.Errorf("en.yaml has no %s", key)
		}
	}
	for _, kind := range event.Types {
		if text := locales[0].describe(event.Event{Type: kind}); strings.Contains(text, "no value") {
			t.Errorf("%s lacks a value: %s", kind, text)
		}
	}
}

func TestAChoiceGoesBeforeTheBrowsersLanguage(t *testing.T) {
	for _, c := range []struct{ browser, cookie, want string }{
		{"", "", "en"},
		{"de-AT,en;q=0.5", "", "de"},
		{"ja,it;q=0.8", "", "it"},
		{"ja", "", "en"},
		{"de", "pl", "pl"},
		{"fr-CH", "nonsense", "fr"},
	} {
		r := httptest.NewRequestWithContext(t.Context(), "GET", "/", nil)
		r.Header.Set("Accept-Language", c.browser)
		r.Header.Set("Cookie", languageCookie+"="+c.cookie)
		if got := languageOf(r).Code; got != c.want {
			t.Errorf("Accept-Language %q and cookie %q: got %s, want %s", c.browser, c.cookie, got, c.want)
		}
	}
}
