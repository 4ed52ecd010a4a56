package syntax

import "strings"

// Detect reports whether text starts like DeAL and not like SQL.
func Detect(text string) bool {
	l := &lexer{text: text}
	l.skipExplain()
	start := l.at
	first := l.next()
	if hasPercentComment(text[:first.at]) || first.is("?-") {
		return true
	}
	// SELECT (t).x and SELECT(1)<-1 look like a fact and a rule.
	if !first.isName() || first.kind != tokenQuoted && first.name() == "select" {
		return false
	}
	next := l.next()
	if next.is("(") {
		if first.isWord("database") {
			return true
		}
		next = l.afterArguments(start == 0 && !opensWithParenthesis[first.name()])
	}
	return next.is(arrow) || next.is(".")
}

// opensWithParenthesis has the SQL commands that a parenthesis may follow.
var opensWithParenthesis = map[string]bool{
	"analyze": true, "cluster": true, "copy": true, "explain": true, "reindex": true, "vacuum": true, "values": true,
}

// afterArguments returns the token after the closing parenthesis. With stopAtArrow it returns an arrow that comes
// sooner, so that a head that lacks its parenthesis gets DeAL's error message.
func (l *lexer) afterArguments(stopAtArrow bool) token {
	for depth := 1; depth > 0; {
		switch t := l.next(); {
		case t.kind == tokenEnd || stopAtArrow && t.is(arrow):
			return t
		case t.is("("):
			depth++
		case t.is(")"):
			depth--
		}
	}
	return l.next()
}

// hasPercentComment reports whether text, which holds only blanks, comments and EXPLAIN, has a comment that SQL lacks.
func hasPercentComment(text string) bool {
	for l := (&lexer{text: text}); l.at < len(text); {
		switch rest := text[l.at:]; {
		case rest[0] == '%':
			return true
		case strings.HasPrefix(rest, "/*"):
			l.skipBlockComment()
		case strings.HasPrefix(rest, "--"):
			length := strings.IndexAny(rest, "\r\n")
			if length < 0 {
				return false
			}
			l.at += length
		default:
			l.at++
		}
	}
	return false
}

// skipExplain passes EXPLAIN, EXPLAIN ANALYZE or EXPLAIN (ANALYZE), unless the word is the name of a predicate.
func (l *lexer) skipExplain() (explain, analyze bool) {
	keyword := func(t token, word string) bool { return t.isName() && t.kind != tokenQuoted && t.name() == word }
	startsClause := func(ahead lexer) bool {
		t := ahead.next()
		return t.isName() || t.is("?-")
	}
	ahead := *l
	if !keyword(ahead.next(), "explain") {
		return false, false
	}
	afterExplain := ahead
	option := ahead.next()
	if analyze = keyword(option, "analyze"); option.is("(") {
		analyze = keyword(ahead.next(), "analyze") && ahead.next().is(")")
	}
	switch {
	case analyze && startsClause(ahead):
		*l = ahead
		return true, true
	case startsClause(afterExplain):
		*l = afterExplain
		return true, false
	}
	return false, false
}
