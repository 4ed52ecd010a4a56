package fn

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/dealdb/dealdb/internal/sqlerr"
)

// regexOptions are the flags of a regular expression.
type regexOptions struct {
	foldCase, expanded, literal bool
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
	open       []int // where in out each open group begins
	item       int   // where the last item begins
	repeatable bool  // the last item may take a quantifier
	inWord     bool  // the last item surely ends with a word character
	// PostgreSQL wants the shortest match if the first quantifier is lazy, and otherwise the longest.
	decided, shortest bool
	greedyEnds        []int // where in out each greedy quantifier ends
	lastLazy          int   // where in out the last lazy quantifier ends
	alternates        bool
	// tangled says that lazy quantifiers are used where Go and PostgreSQL can choose different matches.
	tangled      bool
	wordBoundary bool
	looksBack    bool // it has an anchor that depends on the character before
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
	t.item, t.out, t.repeatable, t.inWord = len(t.out), append(t.out, s...), repeatable, false
}

// translate returns the expression for t.rest.
func (t *regexTranslator) translate() (string, error) {
	t.readEmbeddedOptions()
	if t.literal {
		t.out, t.rest = []byte(regexp.QuoteMeta(t.rest)), ""
	}
	for t.rest != "" {
		t.readItem()
	}
	if len(t.open) != 0 {
		t.fail(invalidRegex("parentheses () not balanced"))
	}
	body := []byte("(?s")
	if t.foldCase {
		body = append(body, 'i')
	}
	if t.newlineAnchors {
		body = append(body, 'm')
	}
	body = append(body, ':')
	// A pattern tied to the end has only one length, which leaves each quantifier free to have its own way.
	if t.shortest && !strings.HasSuffix(string(t.out), "$") {
		t.makeLazy(0)
		t.tangled = t.tangled || t.alternates
	}
	return string(append(append(body, t.out...), ')')), t.err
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

func (t *regexTranslator) readItem() {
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
		t.closeGroup()
	case c == '*' || c == '+' || c == '?':
		t.quantifier(string(c), true)
	case c == '{' && t.rest != "" && isDigit(t.rest[0]):
		t.bound()
	case c == '|':
		t.alternates, t.decided, t.shortest = true, true, t.shortest && len(t.open) > 0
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
	t.open = append(t.open, t.item)
}

func (t *regexTranslator) closeGroup() {
	if len(t.open) == 0 {
		t.fail(invalidRegex("parentheses () not balanced"))
		return
	}
	t.emit(")", true)
	t.item, t.open = t.open[len(t.open)-1], t.open[:len(t.open)-1]
}

// makeLazy changes the greedy quantifiers from an offset in out on.
func (t *regexTranslator) makeLazy(from int) {
	first, _ := slices.BinarySearch(t.greedyEnds, from+1)
	tail, copied := []byte(nil), from
	for _, end := range t.greedyEnds[first:] {
		tail, copied = append(append(tail, t.out[copied:end]...), '?'), end
	}
	t.out, t.greedyEnds = append(t.out[:from], append(tail, t.out[copied:]...)...), t.greedyEnds[:first]
}

// quantifier emits a quantifier, which may be one that leaves no choice of length.
func (t *regexTranslator) quantifier(text string, chooses bool) {
	if !t.repeatable {
		t.fail(invalidRegex("quantifier operand invalid"))
	}
	inWord, lazy := t.inWord && text == "+", t.accept("?")
	if lazy && text == "{1,1}" { // the way to ask a whole group for its shortest match
		t.makeLazy(t.item)
	}
	if group := t.repeatable && t.out[t.item] == '('; group && text != "{1,1}" && (lazy || t.lastLazy > t.item) {
		t.tangled = true
	}
	if t.emit(text, false); lazy {
		t.emit("?", false)
		t.lastLazy = len(t.out)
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
