// A function on aws-lambda-go. Under the name "probe" it is an extension instead.
package main

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing/iotest"
	"time"

	"github.com/aws/aws-lambda-go/events"
	"github.com/aws/aws-lambda-go/lambda"
	"github.com/aws/aws-lambda-go/lambdacontext"
)

type event struct{ RawPath string }

var (
	meeting  sync.WaitGroup
	released = make(chan struct{})
	started  = time.Now().UnixNano()
)

// A reader that ends only when another invocation says so.
type held struct{}

func (held) Read([]byte) (int, error) {
	<-released
	return 0, io.EOF
}

func teapot(parts ...io.Reader) any {
	return &events.LambdaFunctionURLStreamingResponse{StatusCode: 418, Body: io.MultiReader(parts...)}
}

func handle(ctx context.Context, e event) (any, error) {
	tea := strings.NewReader("tea")
	switch e.RawPath {
	case "/json":
		return events.LambdaFunctionURLResponse{StatusCode: 201, Body: "whole"}, nil
	case "/stream":
		return teapot(tea), nil
	case "/broken":
		return teapot(tea, iotest.ErrReader(errors.New("spilt"))), nil
	case "/held":
		return teapot(tea, held{}, strings.NewReader("pot")), nil
	case "/release":
		close(released)
	case "/fail":
		return nil, errors.New("no")
	case "/meet":
		meeting.Done()
		meeting.Wait()
		return variables("INITIALIZATION_TYPE", "LOG_FORMAT", "MAX_CONCURRENCY"), nil
	case "/late":
		<-ctx.Done()
		time.Sleep(time.Second)
		invocation, _ := lambdacontext.FromContext(ctx)
		call("late answer", "POST", "/2018-06-01/runtime/invocation/"+invocation.AwsRequestID+"/response", "1")
		// aws-lambda-go would exit when its own answer was refused.
		select {}
	case "/exit":
		os.Exit(3)
	}
	return started, nil
}

func variables(names ...string) (values []string) {
	for _, name := range names {
		values = append(values, strings.ToLower(os.Getenv("AWS_LAMBDA_"+name)))
	}
	return values
}

func main() {
	if filepath.Base(os.Args[0]) == "probe" {
		extend()
		return
	}
	meeting.Add(lambdacontext.MaxConcurrency())
	lambda.Start(handle)
}
