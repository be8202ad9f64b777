import java.io.File;
import java.io.FileOutputStream;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.hdfs.MiniDFSCluster;
import org.apache.hadoop.service.Service;
import org.apache.hadoop.yarn.conf.YarnConfiguration;
import org.apache.hadoop.yarn.server.nodemanager.NodeManager;
import org.apache.hadoop.yarn.server.resourcemanager.ResourceManager;

/** Starts HDFS with two data nodes, and YARN with one node, from the settings on the class path. */
public class Hadoop {
    public static void main(String[] arguments) throws Exception {
        Configuration settings = new YarnConfiguration();
        int port = new java.net.URI(settings.get("fs.defaultFS")).getPort();
        new MiniDFSCluster.Builder(new Configuration(settings), new File("hdfs").getAbsoluteFile())
                .nameNodePort(port).numDataNodes(2).build().waitActive();
        if (arguments.length > 0) {
            for (Service service : new Service[] {new ResourceManager(), new NodeManager()}) {
                service.init(new YarnConfiguration(settings));
                service.start();
            }
        }
        new FileOutputStream("ready").close();
        Thread.currentThread().join();
    }
}
