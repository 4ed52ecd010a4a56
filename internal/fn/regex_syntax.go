package fn

import (
	"fmt"
	"regexp"
	"regexp/syntax"
	"strconv"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"

	"github.com/dealdb/dealdb/internal/sqlerr"
)

// regexOptions are the flags of a regular expression.
type regexOptions struct {
	global, foldCase, expanded, literal bool
	// A newline may stop dots and negated brackets, and it may end a line for the anchors.
	newlineStops, newlineAnchors bool
}

// set applies one flag, and reports whether it is one.
func (o *regexOptions) set(flag rune) (bool, error) {
	switch flag {
	case 'i', 'c':
		o.foldCase = flag == 'i'
	case 'x', 't':
		o.expanded = flag == 'x'
	case 'q':
		o.literal = true
	case 'n', 'm', 'p', 'w', 's':
		o.newlineStops, o.newlineAnchors = flag != 'w' && flag != 's', flag != 'p' && flag != 's'
	case 'b', 'e':
		return true, sqlerr.Unsupported("regular expression option \"%c\"", flag)
	default:
		return false, nil
	}
	return true, nil
}

// regexTranslator rewrites one of PostgreSQL's regular expressions in Go's syntax.
type regexTranslator struct {
	regexOptions
	rest string
	out  []byte
	err  error

	groups     int
	depth      int  // of parentheses
	repeatable bool // the last item may take a quantifier
	inWord     bool // the last item surely ends with a word character
	// PostgreSQL wants the shortest match if the first quantifier is lazy, and otherwise the longest.
	decided, shortest bool
	greedyEnds        []int // where in out each greedy quantifier ends
	wordBoundary      bool
	looksBack         bool // it has an anchor that depends on the character before
}

func invalidRegex(reason string) error {
	return sqlerr.New(sqlerr.InvalidRegex, "invalid regular expression: %s", reason)
}

func (t *regexTranslator) fail(err error) {
	if t.rest = ""; t.err == nil {
		t.err = err
	}
}

func (t *regexTranslator) accept(prefix string) (found bool) {
	t.rest, found = strings.CutPrefix(t.rest, prefix)
	return found
}

func (t *regexTranslator) next() rune {
	c, size := utf8.DecodeRuneInString(t.rest)
	t.rest = t.rest[size:]
	return c
}

func (t *regexTranslator) emit(s string, repeatable bool) {
	t.out, t.repeatable, t.inWord = append(t.out, s...), repeatable, false
}

// translate returns the expression for t.rest.
func (t *regexTranslator) translate() (string, error) {
	t.readEmbeddedOptions()
	if t.literal {
		t.out, t.rest = []byte(regexp.QuoteMeta(t.rest)), ""
	}
	for t.rest != "" {
		t.item()
	}
	if t.depth != 0 {
		t.fail(invalidRegex("parentheses () not balanced"))
	}
	body, from := []byte("(?s"), 0
	if t.foldCase {
		body = append(body, 'i')
	}
	if t.newlineAnchors {
		body = append(body, 'm')
	}
	body = append(body, ':')
	// A pattern tied to the end has only one length, which leaves each quantifier free to have its own way.
	if t.shortest && !strings.HasSuffix(string(t.out), "$") {
		for _, end := range t.greedyEnds {
			body, from = append(append(body, t.out[from:end]...), '?'), end
		}
	}
	return string(append(append(body, t.out[from:]...), ')')), t.err
}

func (t *regexTranslator) readEmbeddedOptions() {
	if t.literal = t.literal || t.accept("***="); t.literal {
		return
	}
	t.accept("***:")
	if len(t.rest) < 3 || t.rest[:2] != "(?" || !unicode.IsLetter(rune(t.rest[2])) {
		return
	}
	for t.rest = t.rest[2:]; t.err == nil && !t.accept(")"); {
		if known, err := t.set(t.next()); err != nil {
			t.fail(err)
		} else if !known {
			t.fail(invalidRegex("invalid embedded option"))
		}
	}
}

func (t *regexTranslator) item() {
	switch c := t.next(); {
	case t.expanded && unicode.IsSpace(c):
	case t.expanded && c == '#':
		_, t.rest, _ = strings.Cut(t.rest, "\n")
	case c == '\\':
		t.escape()
	case c == '[':
		t.bracket()
	case c == '(':
		t.openGroup()
	case c == ')':
		if t.depth--; t.depth < 0 {
			t.fail(invalidRegex("parentheses () not balanced"))
		}
		t.emit(")", true)
	case c == '*' || c == '+' || c == '?':
		t.quantifier(string(c), true)
	case c == '{' && t.rest != "" && isDigit(t.rest[0]):
		t.bound()
	case c == '|':
		t.decided, t.shortest = true, t.shortest && t.depth > 0
		t.emit("|", false)
	case c == '^' || c == '$':
		t.looksBack = t.looksBack || c == '^'
		t.emit(string(c), false)
	case c == '.' && t.newlineStops:
		t.emit(`[^\n]`, true)
	case c == '.':
		t.emit(".", true)
	default:
		t.character(c)
	}
}

func (t *regexTranslator) character(c rune) {
	t.emit(regexp.QuoteMeta(string(c)), true)
	t.inWord = isAlphanumeric(c) || c == '_'
}

func (t *regexTranslator) openGroup() {
	switch {
	case t.accept("?#"):
		_, t.rest, _ = strings.Cut(t.rest, ")")
		return
	case t.accept("?=") || t.accept("?!") || t.accept("?<=") || t.accept("?<!"):
		t.fail(sqlerr.Unsupported("lookahead or lookbehind in a regular expression"))
	case t.accept("?:"):
		t.emit("(?:", false)
	default:
		t.groups++
		t.emit("(", false)
	}
	t.depth++
}

// quantifier emits a quantifier, which may be one that leaves no choice of length.
func (t *regexTranslator) quantifier(text string, chooses bool) {
	if !t.repeatable {
		t.fail(invalidRegex("quantifier operand invalid"))
	}
	inWord, lazy := t.inWord && text == "+", t.accept("?")
	if t.emit(text, false); lazy {
		t.emit("?", false)
	} else {
		t.greedyEnds = append(t.greedyEnds, len(t.out))
	}
	if t.inWord = inWord; chooses && !t.decided {
		t.decided, t.shortest = true, lazy
	}
}

func (t *regexTranslator) bound() {
	const greatest = 255
	inside, rest, closed := strings.Cut(t.rest, "}")
	lowText, highText, ranged := strings.Cut(inside, ",")
	low, lowErr := strconv.ParseUint(lowText, 10, 8)
	high, highErr := strconv.ParseUint(highText, 10, 8)
	switch t.rest = rest; {
	case !closed:
		t.fail(invalidRegex("braces {} not balanced"))
	case lowErr != nil || highText != "" && (highErr != nil || high < low):
		t.fail(invalidRegex(fmt.Sprintf("invalid repetition count(s): the range is 0 to %d", greatest)))
	case !ranged:
		t.quantifier(fmt.Sprintf("{%d}", low), false)
	case highText == "":
		t.quantifier(fmt.Sprintf("{%d,}", low), true)
	default:
		t.quantifier(fmt.Sprintf("{%d,%d}", low, high), true)
	}
}

// regexClasses are the character classes, as the inside of a bracket expression.
var regexClasses = map[string]string{
	"alpha": `\pL`, "digit": `0-9`, "alnum": `\pL\p{Nd}`, "word": `\pL\p{Nd}_`, "upper": `\p{Lu}`, "lower": `\p{Ll}`,
	"space": `\t-\r \x{2000}-\x{2006}\x{2008}-\x{200a}\x{2028}\x{2029}\x{3000}`, "blank": ` \t`, "punct": `\pP\pS`,
	"xdigit": `0-9A-Fa-f`, "cntrl": `\p{Cc}`, "graph": `\pL\pM\pN\pP\pS`, "print": `\pL\pM\pN\pP\pS\p{Zs}`,
	"ascii": `\x00-\x7f`,
}

var regexShorthands = map[rune]string{'d': "digit", 's': "space", 'w': "word"}

// shorthand returns the inside of a bracket expression for \d, \W and the like.
func shorthand(c rune) (string, bool) {
	class, ok := regexClasses[regexShorthands[unicode.ToLower(c)]]
	if ok && unicode.IsUpper(c) {
		// Go can negate only a whole bracket expression, so let its parser work out the ranges.
		negated, _ := syntax.Parse("[^"+class+"]", syntax.Perl)
		var ranges strings.Builder
		for i := 0; i < len(negated.Rune); i += 2 {
			fmt.Fprintf(&ranges, `\x{%x}-\x{%x}`, negated.Rune[i], negated.Rune[i+1])
		}
		return ranges.String(), true
	}
	return class, ok
}

func (t *regexTranslator) escape() {
	c, _ := utf8.DecodeRuneInString(t.rest)
	if class, ok := shorthand(c); ok {
		t.next()
		t.emit("["+class+"]", true)
		t.inWord = c == 'd' || c == 'w'
		return
	}
	switch {
	case t.accept("A"):
		t.looksBack = true
		t.emit(`\A`, false)
	case t.accept("Z"):
		t.emit(`\z`, false)
	case t.accept("y"):
		t.boundary(`\b`, true)
	case t.accept("Y"):
		t.boundary(`\B`, true)
	case t.accept("m"):
		t.boundary(`\b`, wordFollows().MatchString(t.rest))
	case t.accept("M"):
		t.boundary(`\b`, t.inWord)
	case c >= '1' && c <= '9' && int(c-'0') <= t.groups:
		t.fail(sqlerr.Unsupported("a back reference in a regular expression"))
	default:
		t.character(t.escapedCharacter())
	}
}

// wordFollows matches a pattern that surely begins with a word character.
var wordFollows = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`^([\pL\d_]|\\[wd])([^*?{]|$)`)
})

// boundary emits a word boundary. Go has no start or end of a word, so those need a neighbour that makes them one.
func (t *regexTranslator) boundary(text string, exact bool) {
	if !exact {
		t.fail(sqlerr.Unsupported(`\m or \M that is not beside a word character in a regular expression`))
	}
	t.wordBoundary, t.looksBack = true, true
	t.emit(text, false)
}

// escapedCharacter reads what follows a backslash that stands for one character.
func (t *regexTranslator) escapedCharacter() rune {
	const names, meanings = "abBefnrtv", "\a\b\\\x1b\f\n\r\t\v"
	if t.rest == "" {
		t.fail(invalidRegex(`invalid escape \ sequence`))
	}
	if t.rest != "" && (t.rest[0] == '0' || len(t.rest) > 1 && isDigit(t.rest[0]) && isDigit(t.rest[1])) {
		return t.codePoint(8, 1, 3)
	}
	switch c := t.next(); {
	case c >= utf8.RuneSelf || !isAlphanumeric(c):
		return c
	case strings.ContainsRune(names, c):
		return rune(meanings[strings.IndexRune(names, c)])
	case c == 'c' && t.rest != "":
		return t.next() & 0x1f
	case c == 'x':
		return t.codePoint(16, 1, 8)
	case c == 'u':
		return t.codePoint(16, 4, 4)
	case c == 'U':
		return t.codePoint(16, 8, 8)
	}
	t.fail(invalidRegex(`invalid escape \ sequence`))
	return 0
}

func (t *regexTranslator) codePoint(base, fewest, most int) rune {
	for n := min(most, len(t.rest)); n >= fewest; n-- {
		if c, err := strconv.ParseUint(t.rest[:n], base, 31); err == nil {
			t.rest = t.rest[n:]
			return rune(c)
		}
	}
	t.fail(invalidRegex(`invalid escape \ sequence`))
	return 0
}

func (t *regexTranslator) bracket() {
	if t.accept("[:<:]]") {
		t.rest = `\m` + t.rest
		return
	} else if t.accept("[:>:]]") {
		t.rest = `\M` + t.rest
		return
	}
	var items strings.Builder
	if t.accept("^") {
		if items.WriteByte('^'); t.newlineStops {
			items.WriteString(`\n`)
		}
	}
	for first := true; t.err == nil && (first || !t.accept("]")); first = false {
		items.WriteString(t.bracketItem())
	}
	t.emit("["+items.String()+"]", true)
}

func (t *regexTranslator) bracketItem() string {
	if t.accept("[:") {
		var name string
		if name, t.rest, _ = strings.Cut(t.rest, ":]"); regexClasses[name] == "" {
			t.fail(invalidRegex("invalid character class"))
		}
		return regexClasses[name]
	}
	if len(t.rest) > 1 && t.rest[0] == '\\' {
		if class, ok := shorthand(rune(t.rest[1])); ok {
			t.rest = t.rest[2:]
			return class
		}
	}
	low := t.bracketCharacter()
	if strings.HasPrefix(t.rest, "-]") || !t.accept("-") {
		return fmt.Sprintf(`\x{%x}`, low)
	}
	return fmt.Sprintf(`\x{%x}-\x{%x}`, low, t.bracketCharacter())
}

func (t *regexTranslator) bracketCharacter() rune {
	switch {
	case t.rest == "":
		t.fail(invalidRegex("brackets [] not balanced"))
	case t.accept("[.") || t.accept("[="):
		t.fail(sqlerr.Unsupported("a collating element or equivalence class in a regular expression"))
	case t.accept(`\`):
		return t.escapedCharacter()
	}
	return t.next()
}
