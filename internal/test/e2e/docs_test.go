package e2e

import (
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/test/testenv"
)

// read returns the text of the file at the joined path.
func read(t *testing.T, path ...string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(path...))
	testenv.Check(t, err)
	return string(data)
}

// manualPages returns the paths of the README and of every page in docs.
func manualPages(t *testing.T) []string {
	t.Helper()
	pages, err := filepath.Glob(filepath.Join(root, "docs/*.md"))
	testenv.Check(t, err)
	return append(pages, filepath.Join(root, "README.md"))
}

// filesBelow returns the paths of the files below a folder of the project whose names end with suffix.
func filesBelow(t *testing.T, folder, suffix string) []string {
	t.Helper()
	var paths []string
	testenv.Check(t, filepath.WalkDir(filepath.Join(root, folder), func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() && strings.HasSuffix(path, suffix) {
			paths = append(paths, path)
		}
		return err
	}))
	return paths
}

// captures returns what the pattern's first group matched, for every match in text.
func captures(pattern, text string) []string {
	var found []string
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		found = append(found, match[1])
	}
	return found
}

// anchorsOf returns the names that may follow the # in a link to a Markdown page.
func anchorsOf(page string) []string {
	punctuation := regexp.MustCompile(`[^\w -]`)
	anchors := captures(`<a id="(.+?)">`, page)
	for _, heading := range captures(`(?m)^#+ (.+)$`, page) {
		words := punctuation.ReplaceAllString(strings.ToLower(heading), "")
		anchors = append(anchors, strings.ReplaceAll(words, " ", "-"))
	}
	return anchors
}

func TestTheManualNamesOnlyWhatExists(t *testing.T) {
	t.Parallel()
	var tests []string
	for _, path := range filesBelow(t, ".", "_test.go") {
		tests = append(tests, captures(`func ((?:Test|Benchmark)\w+)\(`, read(t, path))...)
	}
	metrics := read(t, root, "internal/server/metrics.go")
	for _, page := range manualPages(t) {
		text := read(t, page)
		for _, test := range captures("`((?:Test|Benchmark)\\w+)`", text) {
			if !slices.Contains(tests, test) {
				t.Errorf("%s names the test %s, which does not exist", filepath.Base(page), test)
			}
		}
		for _, metric := range captures(`\bpsap_([a-z_]+[a-z])\b`, text) {
			if !strings.Contains(metrics, `"`+metric+`"`) {
				t.Errorf("%s names the metric psap_%s, which does not exist", filepath.Base(page), metric)
			}
		}
	}
}

func TestTheManualsLinksResolve(t *testing.T) {
	t.Parallel()
	for _, page := range manualPages(t) {
		for _, link := range captures(`\]\(([^)]*)\)`, read(t, page)) {
			file, anchor, _ := strings.Cut(link, "#")
			linked := page
			if file != "" {
				linked = filepath.Join(filepath.Dir(page), file)
			}
			if _, err := os.Stat(linked); err != nil {
				t.Errorf("%s links to %s: %v", filepath.Base(page), link, err)
				continue
			}
			if anchor == "" {
				continue
			}
			if anchors := anchorsOf(read(t, linked)); !slices.Contains(anchors, anchor) {
				t.Errorf("%s links to %s, but that page has only the anchors %q", filepath.Base(page), link, anchors)
			}
		}
	}
}

func TestCommentsNameOnlyPagesThatExist(t *testing.T) {
	t.Parallel()
	for _, path := range slices.Concat(filesBelow(t, ".", ".go"), filesBelow(t, "configs", ""), filesBelow(t, "deploy", "")) {
		for _, page := range captures(`(docs/[\w-]+\.md)`, read(t, path)) {
			if _, err := os.Stat(filepath.Join(root, page)); err != nil {
				t.Errorf("%s names %s: %v", path, page, err)
			}
		}
	}
}

func TestTheManualListsEveryEvent(t *testing.T) {
	t.Parallel()
	page := read(t, root, "docs/events.md")
	for _, kind := range event.Types {
		if !strings.Contains(page, "`"+string(kind)+"`") {
			t.Errorf("docs/events.md does not list the event %s", kind)
		}
	}
}
