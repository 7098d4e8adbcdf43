// Does nothing but be counted, so that a submission of copies cannot be lost unnoticed.

#import entry

fn run(thread: Thread) {
}
