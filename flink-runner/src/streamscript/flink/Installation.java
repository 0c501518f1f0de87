package streamscript.flink;

import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.zip.GZIPInputStream;
import java.util.zip.ZipEntry;
import java.util.zip.ZipInputStream;
import org.apache.flink.streaming.api.operators.StreamingRuntimeContext;
import org.apache.flink.util.FileUtils;

/** The script and our runtime, unpacked from the jar once for a job on each task manager. */
final class Installation {
  /** Each job has its own copy of this class. */
  private static Path folder;

  private Installation() {}

  static synchronized Path unpacked(StreamingRuntimeContext context) throws IOException {
    if (folder != null) {
      return folder;
    }
    File parent = context.getTaskManagerRuntimeInfo().getTmpWorkingDirectory();
    // The default grants reach the temp directory, but no dot-folder in it.
    Path made = Files.createTempDirectory(parent.toPath(), ".stream-script-");
    context.registerUserCodeClassLoaderReleaseHookIfAbsent(
        made.toString(), () -> FileUtils.deleteDirectoryQuietly(made.toFile()));
    try (ZipInputStream zip =
        new ZipInputStream(
            new GZIPInputStream(Installation.class.getResourceAsStream("files.zip.gz"), 1 << 16))) {
      for (ZipEntry entry = zip.getNextEntry(); entry != null; entry = zip.getNextEntry()) {
        Path file = made.resolve(entry.getName());
        Files.createDirectories(file.getParent());
        Files.write(file, zip.readAllBytes());
      }
    }
    folder = made;
    return folder;
  }
}
