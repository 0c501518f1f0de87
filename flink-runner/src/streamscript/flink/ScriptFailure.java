package streamscript.flink;

/** A report for the script's author, which Java's frames would only bury. */
final class ScriptFailure extends RuntimeException {
  ScriptFailure(String report) {
    super(report, null, true, false);
  }
}
