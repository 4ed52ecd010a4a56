// Package sqlerr defines errors that carry a SQLSTATE and a position in the statement.
package sqlerr

import (
	"context"
	"errors"
	"fmt"
	"strings"
)

// Error is a failure to report to the user.
type Error struct {
	Code    string // SQLSTATE
	Message string
	Detail  string
	Hint    string
	// Position is the 1-based byte offset of the fault in the text that the user sent, or 0.
	Position int
	cause    error
}

// New returns an error with the given SQLSTATE. A %w verb in format records the cause.
func New(code, format string, args ...any) *Error {
	err := fmt.Errorf(format, args...)
	return &Error{Code: code, Message: err.Error(), cause: errors.Unwrap(err)}
}

// Unsupported returns error 0A000, naming the feature.
func Unsupported(format string, args ...any) *Error {
	return New(FeatureNotSupported, "%s is not supported", fmt.Sprintf(format, args...))
}

func (e *Error) Error() string { return e.Message }

func (e *Error) Unwrap() error { return e.cause }

// At returns a copy placed at a 0-based byte offset. A position already set wins, and a negative offset sets none.
func (e *Error) At(offset int) *Error {
	placed := *e
	if placed.Position == 0 && offset >= 0 {
		placed.Position = offset + 1
	}
	return &placed
}

// WithHint returns a copy with advice on what to do.
func (e *Error) WithHint(format string, args ...any) *Error {
	hinted := *e
	hinted.Hint = fmt.Sprintf(format, args...)
	return &hinted
}

// WithDetail returns a copy with more facts about the failure.
func (e *Error) WithDetail(format string, args ...any) *Error {
	detailed := *e
	detailed.Detail = fmt.Sprintf(format, args...)
	return &detailed
}

// From gives any non-nil error a SQLSTATE: its own, 57014 for an ended context, or else XX000.
func From(err error) *Error {
	var coded *Error
	switch {
	case errors.As(err, &coded):
		return coded
	case errors.Is(err, context.DeadlineExceeded):
		return &Error{Code: QueryCanceled, Message: "canceling statement due to statement timeout", cause: err}
	case errors.Is(err, context.Canceled):
		return &Error{Code: QueryCanceled, Message: "canceling statement due to user request", cause: err}
	}
	return New(Internal, "%w", err)
}

// IsData reports whether err is the fault of one row's values, as overflow and division by zero are.
func IsData(err error) bool {
	var coded *Error
	return errors.As(err, &coded) && (strings.HasPrefix(coded.Code, "22") || coded.Code == CardinalityViolation)
}
