package tables

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"regexp"
	"strconv"
	"strings"
)

// preprocessor implements enough of the C preprocessor to decide which lines are compiled, and what
// number a macro stands for.
type preprocessor struct {
	macros map[string]string
	// assumeDefined makes a condition true if it depends on a macro that no file defines. The compiler's
	// command line may have defined that macro.
	assumeDefined bool
	budget        int // macro look-ups left for the present expression; macros can refer to themselves
}

var (
	commentOrText = regexp.MustCompile(`(?s)/\*.*?\*/|//[^\n]*|"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)'`)
	directive     = regexp.MustCompile(`^\s*#\s*(\w*)\s*(.*)`)
	definition    = regexp.MustCompile(`^(\w+)(.*)`)
	definedTest   = regexp.MustCompile(`\bdefined\b\s*(?:\(\s*(\w+)\s*\)|(\w+))`)
	cOnly         = regexp.MustCompile(`\(\s*(?:(?:un)?signed\s+)?(?:(?:Int|Ord)\d+|short|int|char)\s*\)|\b(0[xX][0-9a-fA-F]+|\d+)[uUlL]+\b`)
	arrayStart    = regexp.MustCompile(`\b(\w+)\s*(?:\[[^\]\[;{}]*\]\s*)+=\s*\{`)
)

// run returns the lines of a file that would be compiled, without comments and directives.
func (p *preprocessor) run(source []byte) string {
	text := strings.NewReplacer("\\\r\n", "", "\\\n", "", "\r", "\n").Replace(strings.TrimPrefix(string(source), "\uFEFF"))
	type branch struct{ outer, active, taken bool }
	open := []branch{{active: true}}
	var kept strings.Builder
	for line := range strings.Lines(commentOrText.ReplaceAllString(text, " ")) {
		top := &open[len(open)-1]
		m := directive.FindStringSubmatch(line)
		if m == nil {
			if top.active {
				kept.WriteString(line)
			}
			continue
		}
		switch word, rest := m[1], strings.TrimSpace(m[2]); {
		case word == "if" || word == "ifdef" || word == "ifndef":
			prefixes := map[string]string{"ifdef": "defined ", "ifndef": "!defined "}
			met := top.active && p.isTrue(prefixes[word]+rest)
			open = append(open, branch{outer: top.active, active: met, taken: met})
		case (word == "elif" || word == "else") && len(open) > 1:
			top.active = top.outer && !top.taken && (word == "else" || p.isTrue(rest))
			top.taken = top.taken || top.active
		case word == "endif" && len(open) > 1:
			open = open[:len(open)-1]
		case word == "undef" && top.active:
			delete(p.macros, rest)
		case word == "define" && top.active && definition.MatchString(rest):
			d := definition.FindStringSubmatch(rest)
			p.macros[d[1]] = d[2]
		}
	}
	return kept.String()
}

// isTrue evaluates the condition of an #if or #elif.
func (p *preprocessor) isTrue(condition string) bool {
	unknown := false
	condition = definedTest.ReplaceAllStringFunc(condition, func(test string) string {
		m := definedTest.FindStringSubmatch(test)
		if _, ok := p.macros[m[1]+m[2]]; ok {
			return "1"
		}
		unknown = true
		return "0"
	})
	value, ok := p.number(condition)
	return value != 0 || p.assumeDefined && (unknown || !ok)
}

// number returns the value of a constant expression. It uses Go's parser, because C's
// expressions are similar enough.
func (p *preprocessor) number(expression string) (int64, bool) {
	const maxLookUps = 100
	p.budget = maxLookUps
	return p.parse(expression)
}

func (p *preprocessor) parse(expression string) (int64, bool) {
	const maxLength = 200
	expression = strings.Join(strings.Fields(expression), " ")
	if n, err := strconv.ParseInt(expression, 0, 64); err == nil {
		return n, true
	}
	p.budget--
	if p.budget < 0 || len(expression) > maxLength {
		return 0, false
	}
	tree, err := parser.ParseExpr(cOnly.ReplaceAllString(expression, "$1"))
	if err != nil {
		return 0, false
	}
	return p.evaluate(tree)
}

// evaluate returns the value of e, and whether the value is known. An unknown macro counts as 0, as it
// does in a condition of C.
func (p *preprocessor) evaluate(e ast.Expr) (int64, bool) {
	switch e := e.(type) {
	case *ast.BasicLit:
		n, err := strconv.ParseInt(e.Value, 0, 64)
		return n, err == nil
	case *ast.Ident:
		return p.parse(p.macros[e.Name])
	case *ast.ParenExpr:
		return p.evaluate(e.X)
	case *ast.UnaryExpr:
		x, ok := p.evaluate(e.X)
		value, known := map[token.Token]int64{token.ADD: x, token.SUB: -x, token.NOT: truth(x == 0)}[e.Op]
		return value, ok && known
	case *ast.BinaryExpr:
		x, xOK := p.evaluate(e.X)
		y, yOK := p.evaluate(e.Y)
		value, known := map[token.Token]int64{
			token.ADD:  x + y,
			token.SUB:  x - y,
			token.MUL:  x * y,
			token.SHL:  x << (y & 63),
			token.OR:   x | y,
			token.AND:  x & y,
			token.EQL:  truth(x == y),
			token.NEQ:  truth(x != y),
			token.LSS:  truth(x < y),
			token.GTR:  truth(x > y),
			token.LEQ:  truth(x <= y),
			token.GEQ:  truth(x >= y),
			token.LAND: truth(x != 0 && y != 0),
			token.LOR:  truth(x != 0 || y != 0),
		}[e.Op]
		if e.Op == token.QUO && y != 0 {
			value = x / y
			known = true
		}
		return value, xOK && yOK && known
	}
	return 0, false
}

func truth(b bool) int64 {
	if b {
		return 1
	}
	return 0
}

// array holds the values of a C array, with nested braces flattened, or the reason why they could not be read.
type array struct {
	values []int64
	err    error
}

// readArrays returns the wanted arrays of a C file, as data. Nothing is compiled or run.
func readArrays(source []byte, headers [][]byte, wanted func(name string) bool) map[string]array {
	arrays := map[string]array{}
	for _, assumeDefined := range []bool{false, true} {
		p := preprocessor{macros: map[string]string{}, assumeDefined: assumeDefined}
		for _, header := range headers {
			p.run(header)
		}
		for statement := range strings.SplitAfterSeq(p.run(source), ";") {
			starts := arrayStart.FindAllStringSubmatchIndex(statement, -1)
			for _, at := range starts {
				name := statement[at[2]:at[3]]
				if _, found := arrays[name]; !found && wanted(name) {
					arrays[name] = p.initializer(statement[at[1]:])
				}
			}
		}
	}
	return arrays
}

// initializer parses the values of an array. text begins after the opening brace.
func (p *preprocessor) initializer(text string) (a array) {
	for depth := 1; depth > 0; {
		end := strings.IndexAny(text, "{},")
		if end < 0 {
			return array{err: fmt.Errorf("it breaks off after %d values", len(a.values))}
		}
		if element := strings.TrimSpace(text[:end]); element != "" {
			value, ok := p.number(element)
			if !ok {
				return array{err: fmt.Errorf("value %d is %.40q, which is not a number", len(a.values), element)}
			}
			a.values = append(a.values, value)
		}
		switch text[end] {
		case '{':
			depth++
		case '}':
			depth--
		}
		text = text[end+1:]
	}
	return a
}
