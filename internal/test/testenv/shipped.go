package testenv

import (
	"io/fs"
	"os"
	"path"
	"slices"
	"testing"
)

// ShippedSettings returns the settings files that the project ships, as paths relative to its root folder.
// Every YAML file below configs and deploy counts, unless it is known to be for another program.
func ShippedSettings(tb testing.TB, root string) (paths []string) {
	tb.Helper()
	forOthers := []string{"deploy/debian/nfpm.yaml", "deploy/prometheus/alerts.yml", "deploy/prometheus/alerts_test.yml"}
	for _, folder := range []string{"configs", "deploy"} {
		Check(tb, fs.WalkDir(os.DirFS(root), folder, func(file string, _ fs.DirEntry, err error) error {
			isYAML := path.Ext(file) == ".yaml" || path.Ext(file) == ".yml"
			if isYAML && !slices.Contains(forOthers, file) {
				paths = append(paths, file)
			}
			return err
		}))
	}
	return paths
}
