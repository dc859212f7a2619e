package console

import (
	"cmp"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/nicksnyder/go-i18n/v2/i18n"
	"go.yaml.in/yaml/v3"
	"golang.org/x/text/language"
	"golang.org/x/text/message"

	"example.com/psap-sip/internal/event"
)

// languageCookie stores a person's choice of language, which has priority over the browser's language.
const languageCookie = "psap_language"

// locale formats the console's texts and numbers in one language.
type locale struct {
	Code, Name string
	// Script has the texts that the page's scripts show, by their keys.
	Script map[string]string

	localizer *i18n.Localizer
	numbers   *message.Printer
	keys      []string
}

var (
	// languageTags lists the languages, each of which has a file in the folder locales.
	// The first language is the default.
	languageTags = []language.Tag{language.English, language.German, language.French, language.Spanish, language.Italian, language.Polish}
	matcher      = language.NewMatcher(languageTags)
	locales      = loadLocales()
)

func loadLocales() (all []*locale) {
	bundle := i18n.NewBundle(languageTags[0])
	bundle.RegisterUnmarshalFunc("yaml", yaml.Unmarshal)
	for _, tag := range languageTags {
		file, err := bundle.LoadMessageFileFS(files, "locales/"+tag.String()+".yaml")
		if err != nil {
			panic(err) // the files are part of the program
		}
		l := &locale{
			Code:      tag.String(),
			Script:    map[string]string{},
			localizer: i18n.NewLocalizer(bundle, tag.String()),
			numbers:   message.NewPrinter(tag),
		}
		for _, m := range file.Messages {
			l.keys = append(l.keys, m.ID)
			if strings.HasPrefix(m.ID, "script.") || strings.HasPrefix(m.ID, "refusal.") {
				l.Script[m.ID] = m.Other
			}
		}
		slices.Sort(l.keys)
		l.Name = l.translate("language")
		all = append(all, l)
	}
	return all
}

// languageOf returns the locale for a request, from its cookie or its Accept-Language header.
func languageOf(r *http.Request) *locale {
	var chosen string
	if cookie, err := r.Cookie(languageCookie); err == nil {
		chosen = cookie.Value
	}
	_, i := language.MatchStrings(matcher, chosen, r.Header.Get("Accept-Language"))
	return locales[i]
}

// translate returns the text for key. placeholders are pairs of a name and a value.
// If key has no text, the key itself is returned.
func (l *locale) translate(key string, placeholders ...string) string {
	values := map[string]string{}
	for pair := range slices.Chunk(placeholders, 2) {
		values[pair[0]] = pair[1]
	}
	text, _ := l.localizer.Localize(&i18n.LocalizeConfig{MessageID: key, TemplateData: values})
	return cmp.Or(text, key)
}

// valueName returns the text for a value of an enumeration, such as a state.
// A value without a text, perhaps from a later release, is shown as it is.
func (l *locale) valueName(group, value string) string {
	if !l.hasKey(group + "." + value) {
		return strings.ReplaceAll(value, "_", " ")
	}
	return l.translate(group + "." + value)
}

func (l *locale) hasKey(key string) bool {
	_, found := slices.BinarySearch(l.keys, key)
	return found
}

// duration formats d in days if it is over two days, in hours if it is over two hours, and otherwise in minutes.
func (l *locale) duration(d time.Duration) string {
	const day = 24 * time.Hour
	key, unit := "span.minutes", time.Minute
	switch {
	case d > 2*day:
		key, unit = "span.days", day
	case d > 2*time.Hour:
		key, unit = "span.hours", time.Hour
	}
	count := int(d.Round(unit) / unit)
	text, _ := l.localizer.Localize(&i18n.LocalizeConfig{MessageID: key, PluralCount: count, TemplateData: map[string]int{"Count": count}})
	return text
}

func (l *locale) seconds(d time.Duration) string { return l.numbers.Sprintf("%.1f s", d.Seconds()) }

func (l *locale) distance(m event.Metres) string {
	switch {
	case m < 1000:
		return l.numbers.Sprintf("%d m", m)
	case m%1000 == 0:
		return l.numbers.Sprintf("%d km", m/1000)
	}
	return l.numbers.Sprintf("%.1f km", float64(m)/1000)
}
