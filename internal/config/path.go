package config

import (
	"slices"
	"strings"
)

var (
	wordsForNo  = []string{"false", "no", "n", "off", "none", "nil", "0", "disable", "disabled", "never", "nein", "non"}
	wordsForYes = []string{"true", "yes", "y", "on", "1", "enable", "enabled", "always", "all", "ja", "oui"}
)

func isWordForNo(value string) bool {
	return slices.Contains(wordsForNo, strings.ToLower(strings.TrimSpace(value)))
}

// checkPaths prevents a word such as "yes" or "no" from being used as a file name.
// For an optional file, a word for "no" turns the feature off.
func (c *Config) checkPaths(k *checker) {
	optional := func(key string, path *string) {
		if isWordForNo(*path) {
			*path = ""
		}
		k.checkPath(key, *path)
	}
	optional("store.recordings", &c.Store.Recordings)
	optional("operator.announcement", &c.Operator.Announcement)
	optional("map.file", &c.Map.File)
	k.checkPath("store.url", string(c.Store.URL))
	k.checkPath("store.spool", c.Store.Spool)
	if isWordForNo(string(c.Modem.Tables)) {
		c.Modem.Tables = NoTables
	} else {
		k.checkPath("modem.tables", string(c.Modem.Tables))
	}
}

func (k *checker) checkPath(key, path string) {
	isWord := isWordForNo(path) || slices.Contains(wordsForYes, strings.ToLower(path))
	k.require(!isWord, key, "takes a path, not a yes or a no; write one, or ./%s if that is its name", path)
	k.require(path != "~" && !strings.HasPrefix(path, "~/"), key, "begins with ~, which only a shell knows; write the whole path, or ${HOME}")
}
