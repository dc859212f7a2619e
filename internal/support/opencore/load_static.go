//go:build static || !linux

package opencore

const static = true

func load() *Library { return new(Library) }
