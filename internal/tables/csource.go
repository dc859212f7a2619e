package tables

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"regexp"
	"strconv"
	"strings"

	"example.com/psap-sip/internal/support/text"
)

// preprocessor implements enough of the C preprocessor to decide which lines are compiled, and what
// number a macro stands for.
type preprocessor struct {
	macros map[string]string
	// functions holds the macros that have one parameter.
	functions map[string]macroFunction
	// includes holds the files that an #include within an array may name, by their names in lower case.
	includes map[string][]byte
	// assumeDefined makes a condition true if it depends on a macro that no file defines. The compiler's
	// command line may have defined that macro.
	assumeDefined bool
	budget        int // macro look-ups left for the present expression; macros can refer to themselves
}

type macroFunction struct{ parameter, body string }

func newPreprocessor(assumeDefined bool) *preprocessor {
	return &preprocessor{
		macros:        map[string]string{},
		functions:     map[string]macroFunction{},
		includes:      map[string][]byte{},
		assumeDefined: assumeDefined,
	}
}

// truthValues are known without the header that defines them.
var truthValues = map[string]string{"false": "0", "true": "1"}

var (
	commentOrText = regexp.MustCompile(`(?s)/\*.*?\*/|//[^\r\n]*|"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\[0-7]{1,3}|\\x[[:xdigit:]]{1,2}|\\.)'`)
	directive     = regexp.MustCompile(`^\s*#\s*(\w*)\s*(.*)`)
	definition    = regexp.MustCompile(`^(\w+)(.*)`)
	definedTest   = regexp.MustCompile(`\bdefined\b\s*(?:\(\s*(\w+)\s*\)|(\w+))`)
	oneParameter  = regexp.MustCompile(`^\(\s*(\w+)\s*\)(.*)`)
	numberSuffix  = regexp.MustCompile(`\b(0[xX][0-9a-fA-F]+|\d+)(?:[uUlL]+|\.0*[fF]?)(\W|$)`)
	cast          = regexp.MustCompile(`\(\s*([A-Za-z_]\w*)(?:\s+\w+)*\s*\)\s*[-+~(\w]`)
	enumeration   = regexp.MustCompile(`\benum\b[\w\s]*\{([^{}]*)\}`)
	includeLine   = regexp.MustCompile(`(?m)^[ \t]*#[ \t]*include[ \t]*"(?:[^"\n]*/)?([^"/\n]*)"`)
)

// run returns the lines of a file that would be compiled, without comments and directives.
// The text keeps the file's line numbers, as lineBreaks counts them.
func (p *preprocessor) run(source []byte) string {
	lines := p.insertIncludes(joinLines(source))
	type branch struct{ outer, active, taken bool }
	open := []branch{{active: true}}
	var kept strings.Builder
	for line := range strings.Lines(commentOrText.ReplaceAllStringFunc(lines, replaceText)) {
		top := &open[len(open)-1]
		m := directive.FindStringSubmatch(line)
		if m == nil && top.active {
			kept.WriteString(line)
			continue
		}
		kept.WriteString(strings.Repeat("\n", lineBreaks(line)))
		if m == nil {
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
			if f := oneParameter.FindStringSubmatch(d[2]); f != nil {
				p.functions[d[1]] = macroFunction{f[1], f[2]}
			}
		}
	}
	p.defineEnumerations(kept.String())
	return kept.String()
}

// lineBreaks counts the file's line breaks in a text of the preprocessor. There a form feed stands for a line
// break within a comment, and the lines of an included file end with a carriage return too.
func lineBreaks(s string) int {
	return strings.Count(s, "\n") + strings.Count(s, "\f") - strings.Count(s, "\r\n")
}

// joinLines decodes a file, and joins each line that ends with a backslash to the next. Empty lines make up the number.
func joinLines(source []byte) string {
	var joined strings.Builder
	owed := 0
	for line := range strings.Lines(strings.NewReplacer("\r\n", "\n", "\r", "\n", "\f", " ").Replace(text.Decode(source))) {
		line, continues := strings.CutSuffix(line, "\\\n")
		joined.WriteString(line)
		if continues {
			owed++
			continue
		}
		joined.WriteString(strings.Repeat("\n", owed))
		owed = 0
	}
	return joined.String()
}

// replaceText returns the number for a character constant, and white space for a comment or a string.
func replaceText(s string) string {
	if !strings.HasPrefix(s, "'") {
		return " " + strings.Repeat("\f", lineBreaks(s))
	}
	character := s[1 : len(s)-1]
	for prefix, base := range map[string]int{`\`: 8, `\x`: 16} {
		if digits, found := strings.CutPrefix(character, prefix); found {
			if n, err := strconv.ParseUint(digits, base, 8); err == nil {
				return fmt.Sprintf(" %d ", n)
			}
		}
	}
	if r, _, _, err := strconv.UnquoteChar(character, '\''); err == nil {
		return fmt.Sprintf(" %d ", r)
	}
	return " '?' "
}

// insertIncludes replaces each #include by its file. It inserts a file only once, and does not look into it for more.
func (p *preprocessor) insertIncludes(source string) string {
	return includeLine.ReplaceAllStringFunc(source, func(line string) string {
		name := strings.ToLower(includeLine.FindStringSubmatch(line)[1])
		included := p.includes[name]
		delete(p.includes, name)
		return strings.ReplaceAll(joinLines(included), "\n", "\r\n")
	})
}

// defineEnumerations makes a macro of each constant in an enum.
func (p *preprocessor) defineEnumerations(source string) {
	for _, m := range enumeration.FindAllStringSubmatch(source, -1) {
		var next int64
		for constant := range strings.SplitSeq(m[1], ",") {
			name, expression, hasValue := strings.Cut(constant, "=")
			if hasValue {
				var ok bool
				if next, ok = p.number(expression); !ok {
					break
				}
			}
			p.macros[strings.TrimSpace(name)] = strconv.FormatInt(next, 10)
			next++
		}
	}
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
	expression = strings.TrimSpace(expression)
	if n, err := strconv.ParseInt(expression, 0, 64); err == nil {
		return n, true
	}
	p.budget--
	if p.budget < 0 || len(expression) > maxLength {
		return 0, false
	}
	expression = numberSuffix.ReplaceAllString(p.removeCasts(strings.Join(strings.Fields(expression), " ")), "$1$2")
	tree, err := parser.ParseExpr(strings.ReplaceAll(expression, "~", "^"))
	if err != nil {
		return 0, false
	}
	return p.evaluate(tree)
}

// removeCasts removes each cast, whether or not its type is known. A name in
// brackets is a type if an operand follows, and the name does not stand for a number.
func (p *preprocessor) removeCasts(expression string) string {
	at := cast.FindStringSubmatchIndex(expression)
	if at == nil {
		return expression
	}
	operand := at[1] - 1
	kept := expression[:at[0]]
	if _, isNumber := p.parse(p.macro(expression[at[2]:at[3]])); isNumber {
		kept = expression[:operand]
	}
	return kept + p.removeCasts(expression[operand:])
}

// macro returns the text that a name stands for, or "".
func (p *preprocessor) macro(name string) string {
	if body, ok := p.macros[name]; ok {
		return body
	}
	return truthValues[strings.ToLower(name)]
}

// call returns the value of a macro with one parameter.
func (p *preprocessor) call(e *ast.CallExpr) (int64, bool) {
	name, isName := e.Fun.(*ast.Ident)
	if !isName || len(e.Args) != 1 {
		return 0, false
	}
	f, isDefined := p.functions[name.Name]
	argument, ok := p.evaluate(e.Args[0])
	if !isDefined || !ok {
		return 0, false
	}
	outer, isShadowed := p.macros[f.parameter]
	p.macros[f.parameter] = strconv.FormatInt(argument, 10)
	value, ok := p.parse(f.body)
	delete(p.macros, f.parameter)
	if isShadowed {
		p.macros[f.parameter] = outer
	}
	return value, ok
}

// evaluate returns the value of e, and whether the value is known. An unknown macro counts as 0, as it
// does in a condition of C.
func (p *preprocessor) evaluate(e ast.Expr) (int64, bool) {
	switch e := e.(type) {
	case *ast.BasicLit:
		n, err := strconv.ParseInt(e.Value, 0, 64)
		return n, err == nil
	case *ast.Ident:
		return p.parse(p.macro(e.Name))
	case *ast.CallExpr:
		return p.call(e)
	case *ast.ParenExpr:
		return p.evaluate(e.X)
	case *ast.UnaryExpr:
		x, ok := p.evaluate(e.X)
		value, known := map[token.Token]int64{token.ADD: x, token.SUB: -x, token.XOR: ^x, token.NOT: truth(x == 0)}[e.Op]
		return value, ok && known
	case *ast.BinaryExpr:
		if !groupsAsInC(e) {
			return 0, false
		}
		x, xOK := p.evaluate(e.X)
		y, yOK := p.evaluate(e.Y)
		value, known := map[token.Token]int64{
			token.ADD:  x + y,
			token.SUB:  x - y,
			token.MUL:  x * y,
			token.SHL:  x << (y & 63),
			token.SHR:  x >> (y & 63),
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

// groupsAsInC reports false if Go has applied a bitwise operator before arithmetic, which C does only with brackets.
func groupsAsInC(e *ast.BinaryExpr) bool {
	isBitwise := func(op token.Token) bool {
		return op == token.SHL || op == token.SHR || op == token.AND || op == token.OR
	}
	isArithmetic := func(op token.Token) bool {
		return op == token.ADD || op == token.SUB || op == token.MUL || op == token.QUO
	}
	for _, operand := range []ast.Expr{e.X, e.Y} {
		if inner, ok := operand.(*ast.BinaryExpr); ok && isArithmetic(e.Op) && isBitwise(inner.Op) {
			return false
		}
	}
	return true
}

func truth(b bool) int64 {
	if b {
		return 1
	}
	return 0
}
