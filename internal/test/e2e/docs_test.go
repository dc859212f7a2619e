package e2e

import (
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/test/testenv"
)

func read(t *testing.T, path ...string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(path...))
	testenv.Check(t, err)
	return string(data)
}

// anchors makes a heading into its link.
var anchors = strings.NewReplacer(" ", "-")

func TestTheManualNamesOnlyWhatExists(t *testing.T) {
	t.Parallel()
	var tests strings.Builder
	testenv.Check(t, filepath.WalkDir(root, func(path string, _ fs.DirEntry, err error) error {
		if strings.HasSuffix(path, "_test.go") {
			tests.WriteString(read(t, path))
		}
		return err
	}))
	metrics := read(t, root, "internal/server/metrics.go")
	pages, _ := filepath.Glob(filepath.Join(root, "docs/*.md"))
	for _, page := range append(pages, filepath.Join(root, "README.md")) {
		for pattern, exists := range map[string]func(found []string) bool{
			"`((?:Test|Benchmark)\\w+)`": func(found []string) bool { return strings.Contains(tests.String(), "func "+found[1]+"(") },
			`\bpsap_([a-z_]+[a-z])\b`:    func(found []string) bool { return strings.Contains(metrics, `"`+found[1]+`"`) },
			`\]\(([^)#]*)#?([^)]*)\)`: func(found []string) bool {
				target := page
				if found[1] != "" {
					target = filepath.Join(filepath.Dir(page), found[1])
				}
				_, err := os.Stat(target)
				return err == nil && (found[2] == "" || strings.Contains(anchors.Replace(strings.ToLower(read(t, target))), "#-"+found[2]+"\n"))
			},
		} {
			for _, found := range regexp.MustCompile(pattern).FindAllStringSubmatch(read(t, page), -1) {
				if !exists(found) {
					t.Errorf("%s names %s", filepath.Base(page), found[0])
				}
			}
		}
	}
	for _, kind := range event.Types {
		same(t, "documented: "+string(kind), strings.Contains(read(t, root, "docs/events.md"), "`"+string(kind)+"`"), true)
	}
}
