package api

import (
	"fmt"
	"slices"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/test/testenv"
)

// The end-to-end tests check each response against the document.
func TestTheDocumentHasExactlyOurRoutesAndEvents(t *testing.T) {
	document, err := openapi3.NewLoader().LoadFromFile("openapi.yaml")
	testenv.Check(t, err)
	var documented, served []string
	for path, item := range document.Paths.Map() {
		for method := range item.Operations() {
			documented = append(documented, method+" "+path)
		}
	}
	for _, r := range new(Handlers).Routes() {
		served = append(served, r.Pattern)
	}
	slices.Sort(documented)
	slices.Sort(served)
	if !slices.Equal(documented, served) {
		t.Errorf("documented %q\n    served %q", documented, served)
	}
	types := document.Components.Schemas["Event"].Value.Properties["type"].Value.Enum
	if got, want := fmt.Sprint(types), fmt.Sprint(event.Types); got != want {
		t.Errorf("the documented events are %s, want %s", got, want)
	}
}
