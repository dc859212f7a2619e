package handover_test

import (
	"encoding/json"
	"flag"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"example.com/psap-sip/internal/test/testenv"
)

// This file makes and runs the mutants that mutants_test.go lists.

var runMutants = flag.Bool("mutate", false, "take out each rule in turn, and expect the simulation to notice")

// A mutation returns the source of a file with the code on one line changed. It returns false if the line has no such code.
type mutation func(ruleLine) (source string, fits bool)

// These mutations keep the old expression, so that no variable becomes unused.
var (
	alwaysTrue  = rewritten("true || %s")
	alwaysFalse = rewritten("false && %s")
)

// rewritten replaces the last expression on the line. In the format, %s stands for the old expression.
func rewritten(format string) mutation {
	return func(l ruleLine) (string, bool) {
		expr := l.last(func(n ast.Node) bool {
			_, is := n.(ast.Expr)
			return is
		})
		if expr == nil {
			return "", false
		}
		from, to := l.offset(expr.Pos()), l.offset(expr.End())
		replacement := fmt.Sprintf(format, "("+l.source[from:to]+")")
		return l.source[:from] + "(" + replacement + ")" + l.source[to:], true
	}
}

// deleted removes the call, the assignment or the field of a composite literal that is on the line.
func deleted(l ruleLine) (string, bool) {
	node := l.last(func(n ast.Node) bool {
		switch n.(type) {
		case *ast.ExprStmt, *ast.AssignStmt, *ast.KeyValueExpr:
			return true
		}
		return false
	})
	if node == nil {
		return "", false
	}
	return l.source[:l.offset(node.Pos())] + l.source[l.offset(l.marker):], true
}

// ruleLine is a line of the package's source that ends with a rule's comment.
type ruleLine struct {
	file      string
	source    string // the whole file
	tree      *ast.File
	positions *token.FileSet
	marker    token.Pos // where the comment begins
}

func (l ruleLine) String() string { return l.positions.Position(l.marker).String() }

func (l ruleLine) offset(p token.Pos) int { return l.positions.Position(p).Offset }

func (l ruleLine) contains(p token.Pos) bool {
	return l.positions.Position(p).Line == l.positions.Position(l.marker).Line
}

// last returns the last of the outermost nodes that match and lie wholly on the line, or nil.
func (l ruleLine) last(matches func(ast.Node) bool) (found ast.Node) {
	ast.Inspect(l.tree, func(n ast.Node) (descend bool) {
		if n != nil && matches(n) && l.contains(n.Pos()) && l.contains(n.End()) {
			found = n
			return false
		}
		return true
	})
	return found
}

// mutated returns the file's source after a mutation. It fails the test if the mutation does not fit the line.
func (l ruleLine) mutated(t *testing.T, mutate mutation) string {
	source, fits := mutate(l)
	if !fits {
		t.Fatalf("%v: the line has no code that the mutation applies to", l)
	}
	_, err := parser.ParseFile(token.NewFileSet(), l.file, source, parser.SkipObjectResolution)
	testenv.Check(t, err)
	return source
}

// findRules returns the marked lines of the package's source, by the sentence of their rule.
func findRules(t *testing.T) map[string]ruleLine {
	files, err := filepath.Glob("*.go")
	testenv.Check(t, err)
	positions := token.NewFileSet()
	rules := map[string]ruleLine{}
	for _, file := range files {
		if strings.HasSuffix(file, "_test.go") {
			continue
		}
		source, err := os.ReadFile(file)
		testenv.Check(t, err)
		tree, err := parser.ParseFile(positions, file, source, parser.ParseComments|parser.SkipObjectResolution)
		testenv.Check(t, err)
		for _, group := range tree.Comments {
			comment := group.List[0] // A comment at the end of a line is a group of its own.
			rule, isRule := strings.CutPrefix(comment.Text, "// Rule: ")
			if !isRule {
				continue
			}
			line := ruleLine{file, string(source), tree, positions, comment.Pos()}
			if other, isDuplicate := rules[rule]; isDuplicate {
				t.Fatalf("%v and %v are both marked with the rule %q", other, line, rule)
			}
			rules[rule] = line
		}
	}
	return rules
}

// violation matches the line by which TestSimulation reports a failed seed. A mutant that does not compile prints no such line.
var violation = regexp.MustCompile(`seed \d+: .*`)

// simulateWith runs TestSimulation with other source in place of one file, and returns the output.
func simulateWith(t *testing.T, file, source string) string {
	original, err := filepath.Abs(file)
	testenv.Check(t, err)
	folder := t.TempDir()
	mutant := testenv.WriteFile(t, folder, file, source)
	overlay, err := json.Marshal(map[string]map[string]string{"Replace": {original: mutant}})
	testenv.Check(t, err)
	overlayFile := testenv.WriteFile(t, folder, "overlay.json", string(overlay))
	cmd := exec.Command("go", "test", "-vet=off", "-overlay", overlayFile, "-run", "^TestSimulation$")
	output, _ := cmd.CombinedOutput() // The test is meant to fail.
	return string(output)
}
