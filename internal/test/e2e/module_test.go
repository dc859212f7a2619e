package e2e

import (
	"encoding/json"
	"testing"

	"example.com/psap-sip/internal/test/testenv"
)

// goMod is the part of a go.mod file that chooses versions.
type goMod struct {
	Go      string
	Require []struct{ Path, Version string }
}

func readGoMod(t *testing.T, folder string) (file goMod) {
	t.Helper()
	text := testenv.Run(t, commandIn(folder, nil, "go", "mod", "edit", "-json"))
	testenv.Check(t, json.Unmarshal([]byte(text), &file))
	return file
}

// Most of these tests run the node in their own process. With other versions of its dependencies, they would not test the product.
func TestThisModuleUsesTheProductsVersions(t *testing.T) {
	product, tests := readGoMod(t, root), readGoMod(t, ".")
	same(t, "the version of Go", tests.Go, product.Go)
	productVersions := map[string]string{}
	for _, module := range product.Require {
		productVersions[module.Path] = module.Version
	}
	for _, module := range tests.Require {
		if want, isShared := productVersions[module.Path]; isShared && module.Version != want {
			t.Errorf("%s is at %s in internal/test/e2e/go.mod, and at %s in the product's go.mod", module.Path, module.Version, want)
		}
	}
}
